"""Driving a page."""


def open_offline(page, folder):
    asked = []
    page.context.set_offline(True)
    page.on("request", lambda request: asked.append(request.url))
    page.goto((folder / "report.html").as_uri())
    assert asked == [page.url]


def click_node(page, name):
    x, y = page.evaluate("name => view.picture.points[view.data.names.indexOf(name)]", name)
    page.locator("#swarm").click(position={"x": x, "y": y})


def legend(page):
    """That of the page's first picture, without the scale of colours."""
    entries = page.locator(".legend").first.locator("li").all_text_contents()
    return ["done" if entry.startswith("done at") else entry for entry in entries]
