"""What a user does in a real browser."""

from playwright.sync_api import expect

from tests.web.visiting import HOME


def key(page, *typed):
    for text in typed:
        page.keyboard.type(text)
        page.keyboard.press("Enter")


def answer(page, name):
    return page.locator(f"[name='answer.{name}']")


def open_form(page, path="entry"):
    page.goto(f"{HOME}/{path}")
    expect(answer(page, "respondent_id")).to_be_focused()


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()
