def test_following_the_cursor_gives_each_of_your_events_once(pi, viewer, outsider):
    seen, cursor = [], "0"
    experiments = [pi.create(), pi.create()]
    outsider.create()
    for experiment in experiments * 2:
        pi.play(experiment, runs=2)
        page = {"next": f"events/?after={cursor}&limit=3"}
        while page["next"]:
            page = viewer.get(page["next"])
            seen += page["results"]
        cursor = page["cursor"]
    assert seen == sorted(
        pi.events(experiments[0]) + pi.events(experiments[1]), key=lambda event: event["id"]
    )
    assert viewer.get(f"events/?after={cursor}") == {"next": None, "results": [], "cursor": cursor}


def test_a_bad_cursor_is_named(pi):
    assert pi.get("events/?after=soon", 400)["errors"][0]["field"] == "after"
