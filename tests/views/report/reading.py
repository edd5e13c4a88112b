"""Reads and works a report as its reader would."""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def fact(page, term):
    return page.locator(f"#summary div:has(> dt:text-is('{term}')) > dd")


def column(page, card, heading):
    headings = page.locator(f"#{card} th").all_text_contents()
    return page.locator(f"#{card} td:nth-child({headings.index(heading) + 1})").all_text_contents()


def click_on(page, shape):
    """The stage takes the clicks, and works out what lies under them."""
    box = shape.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
