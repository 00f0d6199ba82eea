"""The language server and the highlighting, in Neovim, set up by the lines in docs/editors.md."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
[SETUP] = re.findall(r"```lua\n(.*?)```", (ROOT / "docs/editors.md").read_text(), re.DOTALL)
FILES = {
    "own.product": """include "deferred-annuity"
include "parts/fee.product"
override reset_spread = 1.5% + fee_rate
label = "保𠮷" & "x" & sex
outgo fees at end = fee(account_value)
""",
    "parts/fee.product": """# Taken from the fund each year.
assume fee_rate = 50bp
function fee(amount) = amount * fee_rate * count / steps_per_year
""",
}
# `at` puts the cursor on a text, and `ask` has Neovim work out the position and make a request.
DRIVER = """
local published = {}
vim.api.nvim_create_autocmd("DiagnosticChanged", { callback = function(event) published[event.buf] = true end })
local function settled()
  assert(vim.wait(60000, function() return published[vim.api.nvim_get_current_buf()] end), "no diagnostics came")
  return vim.tbl_map(function(each)
    return { vim.fn.getline(each.lnum + 1):sub(each.col + 1, each.end_col), each.message }
  end, vim.diagnostic.get(0))
end
local function open(path) vim.cmd.edit(vim.fn.fnameescape(path)) return settled() end
local function change(old, new)
  published = {}
  vim.cmd(("%%s/\\\\V%s/%s/"):format(old, new))
  return settled()
end
local function at(text) vim.fn.cursor(1, 1) assert(vim.fn.search("\\\\V" .. text, "c") > 0) end
local function ask(method, text)
  at(text)
  local position = vim.lsp.util.make_position_params(0, "utf-16")
  return select(2, next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, position, 60000))).result
end
local function definition(text)
  local item = vim.lsp.util.locations_to_items({ ask("definition", text) }, "utf-16")[1]
  return { vim.fs.basename(item.filename), item.text:sub(item.col) }
end
local function colour(text)
  at(text)
  return vim.fn.synIDattr(vim.fn.synID(vim.fn.line("."), vim.fn.col("."), 1), "name")
end
"""


@pytest.fixture
def editor(tmp_path):
    """Runs some Lua in Neovim, and gives what it returns."""
    folder = tmp_path / "the actuary's 100% böök"
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (tmp_path / "inforce").symlink_to(ROOT)
    (tmp_path / "init.lua").write_text(SETUP)
    path = f"{Path(os.environ['INFORCE']).parent}:{os.environ['PATH']}"

    def run(script):
        body = f"{DRIVER}\nio.write(vim.json.encode((function() {script} end)()))"
        (tmp_path / "script.lua").write_text(f"vim.cmd('syntax on')\n{body}")
        command = [ROOT / "target/tools/bin/nvim", "-n", "-u", tmp_path / "init.lua", "-l", tmp_path / "script.lua"]
        environment = {"HOME": str(tmp_path), "PATH": path, "TMPDIR": str(tmp_path), "LANG": "C.UTF-8"}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=300, check=False)
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout)

    return run


def test_a_mistake_is_marked_as_it_is_typed_and_goes_when_it_is_mended(editor):
    sound, [[marked, message]], mended = editor(
        'return { open("own.product"), change("& sex", "\\\\& sexx"), change("sexx", "sex") }'
    )
    assert not sound and not mended
    assert marked == "sexx" and "did you mean `sex`?" in message


def test_a_piece_is_read_within_its_product_and_its_unsaved_mistake_shows_at_the_include(editor):
    sound, [[own, _]], [[marked, message]] = editor("""
        open("own.product")
        local sound, broken = open("parts/fee.product"), change("* count", "* cout")
        vim.cmd.buffer("own.product")
        return { sound, broken, settled() }
    """)
    assert not sound and own == "cout"
    assert marked == '"parts/fee.product"' and "fee.product, line 3" in message


def test_definitions_are_found_through_includes_and_in_built_in_files(editor):
    included, built_in, replaced, after_wide_letters, file = editor("""
        open("own.product")
        return vim.tbl_map(definition, { "fee_rate", "account_value", "reset_spread", "sex", "parts" })
    """)
    assert included == ["fee.product", "fee_rate = 50bp"]
    assert built_in[0] == "deferred-annuity.product" and built_in[1].startswith("account_value: number")
    assert replaced[0] != "own.product" and replaced[1].startswith("reset_spread")
    assert after_wide_letters[1].startswith("sex:")
    assert file[0] == "fee.product"


def test_hover_and_completion_work_while_a_line_is_unfinished(editor):
    hover, names = editor("""
        open("own.product")
        local hover = ask("hover", "fee_rate").contents.value
        change("fee(account_value)", "fee(acc")
        return { hover, vim.tbl_map(function(item) return item.label end, ask("completion", "acc")) }
    """)
    assert "# Taken from the fund each year.\nassume fee_rate = 50bp\n# rate, fee.product" in hover
    assert {"account_value", "fee", "fee_rate", "prev", "t"} <= set(names) and "amount" not in names


def test_no_example_or_built_in_file_has_a_mark(editor):
    paths = [path for kind in ["product", "fund", "regime"] for path in ROOT.glob(f"examples/*/*.{kind}")]
    paths += [path for path in ROOT.glob("products/*.*") if path.suffix != ".md"]
    marks = editor(f"return vim.tbl_map(open, vim.json.decode([==[{json.dumps(list(map(str, paths)))}]==]))")
    assert len(marks) > 30 and {path.name: own for path, own in zip(paths, marks, strict=True) if own} == {}


def test_the_parts_of_a_line_have_their_colours(editor):
    texts = '"include", "deferred", "override", "1.5%", "at end", "fee(", "label"'
    colours = editor(f'open("own.product") return vim.tbl_map(colour, {{ {texts} }})')
    assert colours == ["Statement", "String", "Statement", "Number", "Keyword", "Function", ""]
