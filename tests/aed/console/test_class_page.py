"""The class's page in a real browser, worked as an instructor would in an untidy class."""

import pytest

from aed.rescue.settings import Learner
from tests.aed.console.test_pages import browser, expect, pytestmark, tap, visit
from tests.aed.station.test_troubles import failing_disk

__all__ = ["browser", "pytestmark", "visit"]

DOUBLE_TAP_MS = 700


@pytest.fixture
def learners_tab(visit):
    """Opens the Learners tab. Its questions are kept in `asked`, and answered with `agrees`."""

    def go(teacher):
        page = visit(teacher)
        page.asked, page.agrees = [], True

        def answer(dialog):
            page.asked.append(dialog.message)
            return dialog.accept() if page.agrees else dialog.dismiss()

        page.on("dialog", answer)
        tap(page, "Learners", "tab")
        return page

    return go


def names(page):
    return page.locator(".person .name")


def edit(page, name):
    tap(page.locator(".person", has=page.get_by_role("heading", name=name, exact=True)), "Edit")
    return page.locator("#edit")


def paste(page, text):
    if not page.locator("#pasted").is_visible():
        page.locator("#roster summary").tap()
    page.locator("#pasted").fill(text)
    tap(page, "Show the names")


def test_a_latecomer_is_added_and_a_leaver_removed_only_after_a_question(
    hold_class, learners_tab, eventually
):
    with hold_class(roster=["A", "B"]) as teacher:
        teacher.attempt(eventually)
        page = learners_tab(teacher)
        page.locator("#add").get_by_label("Name").fill("C")
        page.locator("#add").get_by_label("Staff number").fill("007")
        page.get_by_role("button", name="Add a learner").dblclick()
        expect(names(page)).to_have_text(["A", "B", "C"])
        page.agrees = False
        tap(edit(page, "A"), "Remove from the roster")
        assert page.asked == ["Take A off the roster? Their results stay."]
        assert teacher.get("/api/class")["roster"] == ["A", "B", "C"]
        page.agrees = True
        page.wait_for_timeout(DOUBLE_TAP_MS)
        tap(page, "Remove from the roster")
        expect(page.locator(".person .who")).to_have_text(["", "007", "Not on the roster"])
        page.wait_for_timeout(DOUBLE_TAP_MS)
        tap(edit(page, "A"), "Put on the roster")
        eventually(lambda: teacher.get("/api/class")["roster"] == ["B", "C", "A"])
        assert teacher.learners("attempts")["A"] == "1 attempt"


def test_the_rosters_box_asks_before_it_drops_or_respells_anyone(
    hold_class, learners_tab, eventually
):
    with hold_class(roster=["Lerner One", "Second", "Third"]) as teacher:
        teacher.attempt(eventually)
        page = learners_tab(teacher)
        expect(page.locator("#pasted")).to_have_value("Lerner One\nSecond\nThird")
        paste(page, "Latecomer")
        expect(page.locator("#leaving")).to_contain_text("Lerner One, Second, Third")

        paste(page, "Learner One\nSecond\nThird")
        expect(page.locator("#respelt")).to_contain_text(
            "Is Learner One a new spelling of Lerner One?"
        )
        expect(page.locator("#use")).to_be_disabled()
        page.get_by_label("Yes: one learner").check()
        expect(page.locator("#leaving")).to_be_hidden()
        tap(page, "Use these names")
        expect(names(page)).to_have_text(["Learner One", "Second", "Third"])
        assert teacher.learners("attempts")["Learner One"] == "1 attempt"

        paste(page, "Second\nFourth\nFifth")  # another course, with a namesake
        tap(page, "Begin a new class with these names")
        expect(names(page)).to_have_text(["Second", "Fourth", "Fifth"])
        expect(page.locator(".person .attempts")).to_have_text(["", "", ""])
        page.locator("#classes summary").tap()
        with page.expect_popup() as records:
            tap(page, "Records", "link")
        expect(records.value.locator("h1")).to_have_text(["Learner One", "Second"])
        tap(page.locator("#classes"), "Open")
        expect(names(page)).to_have_text(["Learner One", "Second", "Third"])


def test_a_name_is_corrected_two_are_merged_and_an_attempt_is_struck_out(
    hold_class, learners_tab, eventually
):
    with hold_class(roster=["A", "Lerner A"], sheet="lay-adult") as teacher:
        teacher.attempt(eventually)
        page = learners_tab(teacher)
        edit(page, "A").get_by_label("Name").fill("Learner A")
        tap(page.locator("#edit"), "Back")
        expect(names(page)).to_have_text(["Learner A", "Lerner A"])
        edit(page, "Lerner A").get_by_label("Entered twice?").select_option(label="Learner A")
        tap(page, "Merge")
        expect(page.locator(".person .attempts")).to_have_text(["2 attempts"])
        assert "named Learner A" in page.asked[-1]
        edit(page, "Learner A").get_by_role("button", name="Strike out").first.tap()
        expect(page.locator("#their-attempts .struck")).to_contain_text(
            "Struck out (was: Incomplete)"
        )
        tap(page.locator("#edit"), "Back")
        expect(page.locator(".person .attempts")).to_have_text(["1 attempt, 1 struck out"])
        expect(page.locator("#learners .to-do")).to_have_text("Still to be tested: Learner A")


def test_a_full_disk_shows_on_every_tab_until_the_attempt_is_saved(
    hold_class, learners_tab, eventually
):
    with hold_class(roster=["A", "B"]) as teacher:
        page = learners_tab(teacher)
        with failing_disk():
            teacher.attempt(eventually)
            expect(page.locator("#class-troubles")).to_contain_text(
                "Not saved yet: the attempt of B"
            )
        expect(page.locator("#class-troubles")).to_be_hidden()
        expect(page.locator(".person .attempts")).to_have_text(["1 attempt"] * 2)


def test_a_tile_asks_before_it_ends_a_run(hold_class, learners_tab):
    with hold_class(1, roster=["A"]) as teacher:
        teacher.act("start")
        page = learners_tab(teacher)
        page.agrees = False
        tap(page, "Stations", "tab")
        tap(page, "End")
        assert (len(page.asked), teacher.each("ended")) == (1, [False])


def test_an_edit_on_one_page_undoes_nothing_that_another_has_corrected(
    hold_class, learners_tab, eventually
):
    with hold_class(roster=["Lerner A"]) as teacher:
        page = learners_tab(teacher)
        edit(page, "Lerner A").get_by_label("Group").fill("Ward")
        teacher.act("rename", name="Lerner A", new_name="Learner A")
        page.keyboard.press("Enter")
        eventually(lambda: teacher.learners("group") == {"Learner A": "Ward"})
        expect(page.locator("#edit").get_by_label("Name")).to_have_value("Learner A")


def test_a_long_list_is_searched_by_name_or_number(hold_class, learners_tab):
    roster = [Learner(f"Learner {n}", f"7{n:03}") for n in range(60)]
    with hold_class(roster=[*roster, Learner("Zoë")]) as teacher:
        page = learners_tab(teacher)
        for typed, found in ("zoe", "Zoë"), ("7042", "Learner 42"):
            page.locator("#find input").fill(typed)
            expect(page.locator(".person:visible .name")).to_have_text([found])
