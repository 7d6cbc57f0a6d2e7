import hashlib
import io
import stat
from dataclasses import replace

from tests.helpers import rows, value
from tests.web.visiting import HOME, STUDY, words

UPLOAD, CONFIRM = "Upload and preview", "Confirm the import"
WOMEN = "respondent_id,age,periods_stopped\n1,50,no\n2,30,yes\n"


def file(text=WOMEN, name="women.csv"):
    return io.BytesIO(text.encode()), name


def upload(visitor, text=WOMEN, name="women.csv", **more):
    return visitor.get(f"{HOME}/import").press(UPLOAD, files=file(text, name), **more)


def held(site):
    return list(site.state.uploads._held.values())


def tiles(page):
    return [words(tile) for tile in page.all("*[@class='figures']/li")]


def test_upload_preview_confirm(both):
    preview = upload(both.visitor("reviewer1"), name="../महिला 1.csv")
    assert tiles(preview) == ["2 new", "0 changed", "0 unchanged", "0 skipped"]
    assert preview.rows("Findings that would arise")[0][0] == "2"
    assert value(both.db, "SELECT COUNT(*) FROM responses") == 0
    (kept,) = held(both)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (kept.folder, *kept.files)] == [
        0o700,
        0o600,
    ]

    assert preview.press(CONFIRM).said("notice").startswith("2 new, 0 changed, 0 unchanged. Stored")
    assert preview.press(CONFIRM).status == 200  # a double click
    assert not kept.folder.exists()
    assert rows(both.db, "SELECT made_by, source, files FROM changes WHERE action = 'import'") == [
        ("reviewer1", "form", f"{hashlib.sha256(WOMEN.encode()).hexdigest()}  महिला 1.csv")
    ]


def test_changing_stored_answers_needs_a_reason(site):
    reviewer = site.visitor("reviewer1")
    upload(reviewer).press(CONFIRM)
    preview = upload(reviewer, "respondent_id,age,periods_stopped\n2,53,\n", blank_overwrites="yes")
    assert preview.rows("Stored answers that would change") == [
        ["2", "age", "30", "53"],
        ["2", "periods stopped", "yes", "blank"],
    ]
    refused = preview.press(CONFIRM)
    assert "reason is required" in refused.said("refusal")
    refused.press(CONFIRM, reason="Corrected file")
    changed = "SELECT age, periods_stopped FROM responses WHERE respondent_id = '2'"
    assert rows(site.db, changed) == [(53, None)]


def test_a_bad_file_can_be_read_again_without_its_bad_rows(site):
    preview = upload(site.visitor("reviewer1"), WOMEN + "3,<b>old</b>,no\n")
    assert "row 4, column age: '<b>old</b>' is not a number" in preview.said("refusal")
    preview = preview.press("Preview again", skip_bad_rows="yes")
    assert tiles(preview)[::3] == ["2 new", "1 skipped"]
    preview.press(CONFIRM)
    assert value(site.db, "SELECT COUNT(*) FROM responses") == 2


def test_a_message_names_the_file_and_not_the_servers_folder(site):
    preview = upload(site.visitor("reviewer1"), "not a workbook", "women.xlsx")
    assert "women.xlsx" in preview.said("refusal")
    assert held(site)[0].folder.name not in preview.text


def test_a_new_study_comes_in_through_a_mapping(site):
    mapping = file('[fields]\nrespondent_id = "Nr"\nage = "Alter"\n', "map.toml")
    form = site.visitor("owner").get("/import")
    preview = form.press(UPLOAD, study="Köln", files=file("Nr;Alter\n007;50\n"), mapping=mapping)
    assert preview.press(CONFIRM).path == "/studies/Köln"
    found = rows(site.db, "SELECT study, origin, respondent_id, age FROM responses")
    assert found == [("Köln", "imported", "007", 50)]


def test_an_upload_is_its_uploaders_alone(site):
    preview = upload(site.visitor("reviewer1"))
    assert site.visitor("owner").get(preview.path).status == 404


def test_uploads_go_when_discarded_old_or_too_many_and_when_the_server_stops(site):
    reviewer, uploads = site.visitor("reviewer1"), site.state.uploads
    previews = [upload(reviewer) for _ in range(4)]
    root = held(site)[0].folder.parent
    assert len(list(root.iterdir())) == 3
    assert previews[3].press("Discard the upload").path == f"/studies/{STUDY}/import"
    old, new = held(site)
    uploads._held[old.token] = replace(old, made=old.made - 3601)
    uploads.sweep()
    assert list(root.iterdir()) == [new.folder]
    uploads.close()
    assert not root.exists()


def test_the_size_of_an_upload_is_limited(site):
    site.app.config.update(MAX_UPLOAD=20_000, MAX_CONTENT_LENGTH=5000)
    reviewer = site.visitor("reviewer1")
    assert upload(reviewer, WOMEN + "\n" * 10_000).status == 200
    refused = upload(reviewer, WOMEN + "\n" * 20_000)
    assert (refused.status, len(held(site))) == (413, 1)
    assert "more than 0.02 MB" in refused.text
    assert reviewer.post(f"{HOME}/entry", {"answer.age": "1" * 10_000}).status == 413


def test_a_draft_with_a_doubt_cannot_be_confirmed(site):
    draft = file('[fields.age]\ncheck = ["Is it her age at the interview?"]', "draft.toml")
    preview = upload(site.visitor("reviewer1"), mapping=draft)
    assert "Is it her age at the interview?" in preview.said("refusal")
    assert not tiles(preview)
