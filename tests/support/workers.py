"""A simulated worker who joins by a study link, and sends what the page would."""

from tests.support.api import body

CHECKS = [{"better": f"sense {k}", "worse": f"noise {k}"} for k in range(2)]
FOUR_CHECKS = [{"better": f"sense {k}", "worse": f"noise {k}"} for k in range(4)]


def attentive(pair):
    """Passes every check, and finds all real pairs equal."""
    return next((side for side in ("left", "right") if "sense" in pair[side]), "tie")


def is_real(pair):
    return not pair["practice"] and "sense" not in pair["left"] + pair["right"]


def arrive(post, url, name, may_resume=True):
    arrival = {"study": url.partition("=")[2], "worker": name, "may_resume": may_resume}
    return post("/rate/join", json=arrival)


class Worker:
    """`post` is as httpx's."""

    def __init__(self, post, url, name="w1"):
        self.post, self.name, self.seen = post, name, []
        self.secret = body(arrive(post, url, name))["secret"]

    def send(self, **turn):
        return body(self.post("/rate", json=turn, headers={"Psne-Link": self.secret}))

    def answer(self, pair, choice, **more):
        return self.send(answers=[{"id": pair["id"], "choice": choice, "seconds": 2, **more}])

    def work(self, choose=attentive, most=1000):
        """With a second pair in hand, until there are none. Returns the last reply.

        `choose` may say "unloadable", for the skip that follows a failure to load.
        """
        hand, answers = [], []
        for _ in range(most):
            reply = self.send(answers=answers, holding=[p["id"] for p in hand], want=2 - len(hand))
            assert reply["refused"] == []
            hand += reply["pairs"]
            if reply["state"] != "running" or not hand:
                break
            self.seen.append(pair := hand.pop(0))
            answers = [{"id": pair["id"], "choice": choose(pair), "seconds": 2}]
            if answers[0]["choice"] == "unloadable":
                answers[0] |= {"choice": "skip", "unloadable": True}
        return reply


def change(study, **settings):
    return study.http.post(f"{study.url}/crowd", json=settings)


def open_link(study, **settings):
    return body(change(study, **{"quota": 6, "completion_code": "DONE", **settings}))["url"]


def records(study):
    workers = body(study.http.get(f"{study.url}/crowd/workers"))["workers"]
    return {w["worker"]: (w["state"], w["votes"], w["checks_failed"], w["code"]) for w in workers}


def samples(study):
    return study.status()["samples"]["answered"], study.status()["samples"]["outstanding"]


def endings(study):
    workers = body(study.http.get(f"{study.url}/crowd/workers"))["workers"]
    return {each["worker"]: (each["state"], each["ending"], each["code"]) for each in workers}


def revoke(study, rater):
    body(study.http.post(f"{study.url}/links/revoke", json={"rater": rater}))
