import typer
from psne_service.cli.command import Command
from psne_service.cli.vote_flags import source_of, with_reading
from typer.testing import CliRunner

from psne.files.votes import read_votes
from psne.models.votes import Reading

app = typer.Typer(add_completion=False)


@app.command(cls=Command)
@with_reading()
def show(path: str, *, reading: "Reading"):
    with read_votes(source_of(path), reading) as file:
        typer.echo([tuple(vote.result) for vote in file])


def test_every_field_of_a_reading_is_a_flag():
    names = {parameter.name for parameter in typer.main.get_command(app).params}
    assert names == {"path", *Reading.model_fields}


def test_flags_apply_to_standard_input():
    arguments = ["-", "--winner", "pick", "--winner-is", "name"]
    result = CliRunner().invoke(app, arguments, input="left,right,pick\na,left,left\n")
    assert result.output == "[(0, 0, 1)]\n"


def test_a_wrong_choice_lists_the_right_ones():
    result = CliRunner().invoke(app, ["-", "--case", "upper"])
    assert result.exit_code == 1
    assert "'keep' or 'merge'" in result.output


def test_a_flag_given_twice_adds_up_or_is_refused():
    text = "left,right,winner\na,b,up\na,b,top\n"
    result = CliRunner().invoke(app, ["-", "--left-word", "up", "--left-word", "top"], input=text)
    assert result.output == "[(1, 0, 0), (1, 0, 0)]\n"
    result = CliRunner().invoke(app, ["-", "--left", "left", "--left", "right"], input=text)
    assert (result.exit_code, "--left is given more than once" in result.output) == (1, True)
