"""Clicks on a chart as a person does."""

_DOUBLE_CLICK_MS = 300  # Plotly's


def click_point(page, trace, point):
    """Plotly reports a click only on a point that it has seen hovered, and it throttles hovers."""
    plot = page.locator(".chart .plot").first
    plot.scroll_into_view_if_needed()
    marker = plot.locator(".trace").nth(trace).locator(".point").nth(point)
    for _ in range(20):
        box = marker.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(0, 0)
        page.mouse.move(x, y, steps=2)
        page.wait_for_timeout(_DOUBLE_CLICK_MS + 100)
        if plot.locator(".hovertext").count() and marker.bounding_box() == box:
            page.mouse.down()
            page.mouse.up()
            return
    raise AssertionError(f"point {point} of trace {trace} shows no tooltip")
