"""The OpenAPI page, served whole, since a server's users may have no internet."""

from importlib.resources import files

from fastapi import APIRouter, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html, get_swagger_ui_oauth2_redirect_html
from fastapi.responses import FileResponse

from ..http.pages import static_url

router = APIRouter(prefix="/docs")


@router.get("")
def docs_page() -> Response:
    return get_swagger_ui_html(
        openapi_url="/openapi.json",
        title="psne API",
        swagger_js_url="/docs/swagger-ui-bundle.js",
        swagger_css_url="/docs/swagger-ui.css",
        swagger_favicon_url=static_url("icon.svg"),
    )


@router.get("/oauth2-redirect")
def oauth2_redirect() -> Response:
    return get_swagger_ui_oauth2_redirect_html()


@router.get("/swagger-ui-bundle.js")
@router.get("/swagger-ui.css")
def bundled_file(request: Request) -> Response:
    name = request.scope["route"].path.rpartition("/")[2]
    return FileResponse(str(files("fastapi_offline") / "static" / name))
