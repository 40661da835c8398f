"""Setting the heights on the Plots page, against the real engine."""

from conftest import NORTH, WEST
from test_plots_page import agree, settle

from forestlens.core.definition import Definition
from forestlens.ui import dialogs


def test_heights_are_set_outlast_an_edit_and_are_undone(user, monkeypatch):
    user.workspace.definition_proposed.emit(Definition(correction=0))
    user.map_heights()
    page, path = user.page("plots"), user.folder / "stands.csv"
    rows = (f"<b>{n};{WEST + 50};{NORTH - 50 * n};26" for n in range(1, 6))
    path.write_text("\n".join(["Nr;Ost;Nord;Oberhöhe", *rows]), encoding="utf-8")
    monkeypatch.setattr(dialogs, "choose_file", lambda *_: path)
    user.click(page.panel.open_file)
    user.wait()
    agree(user)
    user.click(page.panel.set_heights)
    user.wait()
    assert page.height_dialog.apply.isDefault() and "<b>1" in page.height_dialog.sheet.toPlainText()
    assert page.panel.height_fit.isHidden()

    def after(step):
        step()
        settle(user)
        return page.result["plots"][0]["map_top_height"], user.workspace.run.definition.tree_height

    assert after(page.height_dialog.apply.click) == (26, 3)
    assert "6.0 m before, 0.0 m after" in page.panel.height_fit.words.text()
    edit = Definition(correction=0, tree_height=5)
    assert after(lambda: user.workspace.definition_proposed.emit(edit)) == (26, 5)
    assert after(page.panel.height_fit.remove.click) == (20, 5)
    assert after(user.pages["definition"].panel.undo.click) == (26, 5)
