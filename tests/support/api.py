"""Short ways to call the API, and simulated raters."""

ALL = "/v1/experiments"
DUEL = {"kind": "duel", "options": ["a", "b", "c"]}
ARMS = {"kind": "arms", "options": ["x", "y"]}


class Study:
    """One experiment, through any httpx-like client."""

    def __init__(self, http, name="study"):
        self.http = http
        self.name = name
        self.url = f"{ALL}/{name}"

    def create(self, **settings):
        body(self.http.post(ALL, json={"name": self.name, "seed": 7, **settings}), 201)
        return self

    def status(self):
        return body(self.http.get(self.url))

    def ask(self, **wanted):
        return body(self.http.post(f"{self.url}/queries", json=wanted))

    def take(self, **wanted):
        [query] = self.ask(**wanted)["queries"]
        return query

    def tell(self, outcomes, **more):
        return body(self.http.post(f"{self.url}/outcomes", json={"outcomes": outcomes, **more}))

    def answer(self, query, **outcome):
        [result] = self.tell([{"query_id": query["id"], **outcome}])["results"]
        return result

    def play(self, rate, rounds=2000, **wanted):
        """Answer queries until a verdict, or for `rounds`. Returns the cells that were asked."""
        asked = []
        for _ in range(rounds):
            reply = self.ask(**wanted)
            if reply["state"] != "running":
                break
            asked += [(query["i"], query["j"]) for query in reply["queries"]]
            told = self.tell(outcomes(reply["queries"], rate))
            assert {result["status"] for result in told["results"]} == {"accepted"}
        return asked


def body(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refusal(response, status):
    """The detail of a problem document."""
    document = body(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert set(document) - {"field", "remedy"} == {"type", "title", "status", "detail", "cause"}
    assert document["status"] == status
    return document["detail"]


def outcomes(queries, rate):
    return [{"query_id": query["id"], **rate(query)} for query in queries]


def first_wins(query):
    return {"winner": "left" if query["i"] < query["j"] else "right"}


def noisy_duels(rng, edge=0.8):
    """The earlier option wins with chance `edge`, and a tenth of the duels are ties."""

    def rate(query):
        if rng.random() < 0.1:
            return {"winner": "tie"}
        return {"winner": "left" if (query["i"] < query["j"]) == (rng.random() < edge) else "right"}

    return rate
