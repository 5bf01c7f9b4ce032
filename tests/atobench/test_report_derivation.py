import html
import re

import atobench
from tests.instances.table_samples import export, save_folder


def section_of(source, folder):
    atobench.solve(source).save(folder)
    found = re.search(
        r'<section id="derivation">(.*?)</section>', (folder / "report.html").read_text("utf-8"), re.S
    )
    return found and " ".join(html.unescape(re.sub(r"<.*?>", " ", found[1])).split())


def test_the_report_shows_how_lead_time_demand_was_derived(tmp_path):
    tables = export(
        "parent,child,qty|lamp,<b>,2|lamp,pin,1|lamp,nut,1",
        "id,price,Lead time (days),Lead time SD (days),lead_time_demand,lead_time_sd|"
        "pin,1,73,,,9|<b>,2,73,3.65,,|nut,1,,,5,2",
        "id,price|lamp,90",
        "order_cost,50|jit_cost_rate,5%|distribution,normal",
        history="item,date,qty|lamp,2025-01-02,10|lamp,2025-03-30,20",
    )
    text = section_of(save_folder(tmp_path / "plant", **tables), tmp_path / "plan")
    assert "the order history of the 3 months from January 2025 to March 2025" in text
    # Monthly use is 20, 0 and 40, so v = 12 × 400 and σ² = 4800 × 0.2 + 2.4².
    assert "<b> 240 73 3.65 4,800 48.00 31.08 pin 120 73 24.00 stated 9.00 Highest" in text


def test_stated_figures_need_no_section(tmp_path):
    assert section_of("huang2014-10", tmp_path) is None
