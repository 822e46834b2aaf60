//! `drover explain`, its pictures, and the HTML report.

use std::process::Command;

use crate::support::{Folder, SB, program};

const HOSTILE: &str = r#"</script><b>"x"&amp;\"#;

fn hostile() -> String {
    let threads = ["[x] := 1; r0 := [y]", "[y] := 1; r0 := [x]"];
    program(&threads, &format!("# <!-- {HOSTILE}\nname: '{HOSTILE}'\nexists: 0:r0=0 /\\ 1:r0=0"))
}

const RCU: &str = "C RCU
{}
P0(int *x, int *y) { WRITE_ONCE(*x, 1); synchronize_rcu(); WRITE_ONCE(*y, 1); }
P1(int *x, int *y) { rcu_read_lock(); int r0 = READ_ONCE(*x); int r1 = READ_ONCE(*y); rcu_read_unlock(); }
exists (1:r0=0 /\\ 1:r1=1)
";

#[test]
fn a_forbidden_outcome_gets_its_axiom_cycle_and_rules() {
    let folder = Folder::with_programs();
    let short = folder
        .drover("explain -m tso programs/p1.yaml")
        .exits(0)
        .prints("forbidden under tso")
        .prints("the axiom `tso` (tso.chr:");
    let short =
        short.prints("barrier (generic.chr:").prints("tag(b,st_ld)").prints("fence(any, any)");
    let full = folder
        .drover("explain -m tso --full programs/p1.yaml")
        .exits(0)
        .prints("Derivation:")
        .prints("      write(a)");
    assert!(short.stdout.lines().count() < 30 && full.stdout.starts_with(&short.stdout));

    folder.write("rcu.litmus", RCU);
    let rcu = folder
        .drover("explain rcu.litmus")
        .exits(0)
        .prints("the axiom `rcu`")
        .prints("grace period");
    assert!(
        rcu.stdout.lines().count() <= 40
            && rcu.stdout.lines().all(|line| line.chars().count() <= 104),
        "{}",
        rcu.stdout
    );
}

#[test]
fn an_allowed_outcome_gets_a_witness_and_a_flag_its_events() {
    let folder = Folder::with_programs();
    folder
        .drover("explain -m tso programs/p0.yaml")
        .exits(0)
        .prints("allowed under tso")
        .prints("rf: y₀→b, x₀→d")
        .prints("co: x₀→a, y₀→c");
    folder.write("race.chr", ":- include(sc).\nwrite(A), not initial(A), loc(A, B), read(B) ==> race(A, B).\n:- flag(race).");
    folder
        .drover("explain -m race.chr programs/p0.yaml")
        .exits(0)
        .prints("raises the flag `race` (race.chr:3)")
        .prints("holds (race.chr:2)");
    folder.write("five.yaml", program(&["[x] := 1", "r0 := [x]"], "exists: 1:r0=5"));
    folder.drover("explain five.yaml").exits(0).prints("1:r0=5 cannot be read").prints("0 or 1");
}

#[test]
fn every_execution_is_drawn_up_to_the_number_asked_for() {
    let folder = Folder::with_programs();
    folder
        .drover("explain -m tso --all --dot all.dot programs/p0.yaml")
        .exits(0)
        .prints("all 4 executions");
    assert_eq!(folder.read("all.dot").matches("digraph").count(), 4);
    folder
        .drover("explain -m tso --all=2 --svg all.svg programs/p0.yaml")
        .exits(0)
        .prints("the first 2 executions");
    assert_eq!(folder.read("all.svg").matches("<g ").count(), 2);
    folder
        .drover("explain --svg no/such/folder.svg programs/p0.yaml")
        .exits(2)
        .says("cannot write");
}

#[test]
fn markup_in_a_test_stays_text() {
    let folder = Folder::new();
    folder.write("t.yaml", hostile());
    folder.drover("explain -m sc --svg t.svg --dot t.dot t.yaml").exits(0);
    assert!(folder.read("t.svg").contains(r#"&lt;/script&gt;&lt;b&gt;"x"&amp;amp;\"#));
    assert!(folder.read("t.dot").contains(r#"label="</script><b>\"x\"&amp;amp;\\: forbidden"#));
    folder.drover("run --html t.html t.yaml").exits(0);
    let page = folder.read("t.html");
    assert!(
        page.matches("</script>").count() == 2 && !page.contains("<b>") && !page.contains("<!--")
    );
}

/// Runs `script` in the page, and gives the text that it returns.
fn in_browser(folder: &Folder, script: &str) -> String {
    let driver = format!(
        "<script>onload = async () => {{ const result = await (async () => {{ {script} }})(); document.body.replaceChildren(`[[${{result}}]]`); }};</script></body>"
    );
    folder.write("driven.html", folder.read("report.html").replace("</body>", &driver));
    let mut browser = Command::new("chromium");
    browser.args(
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
            .split(' '),
    );
    browser.args(
        "--disable-component-update --disable-sync --virtual-time-budget=20000 --dump-dom"
            .split(' '),
    );
    // Chromium's sandbox does not start as root.
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    browser
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", folder.path("profile").display()));
    let page = String::from_utf8(
        browser
            .arg(format!("file://{}", folder.path("driven.html").display()))
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap();
    let result = page.split_once("<body>[[").and_then(|(_, rest)| rest.split_once("]]"));
    result
        .unwrap_or_else(|| panic!("the script did not finish: {}", &page[..page.len().min(3000)]))
        .0
        .to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_filters_sorts_and_shows_a_failed_test() {
    let folder = Folder::new();
    folder
        .write("sb.litmus", SB)
        .write("hostile.yaml", hostile())
        .write("bad.litmus", "X86 bad\n{");
    folder.write(
        "wrong.yaml",
        program(&["[x] := 1", "r0 := [x]"], "exists: 1:r0=1\nexpect: {sc: never}"),
    );
    folder.write("@all", "sb.litmus\n".repeat(9997) + "hostile.yaml\nbad.litmus\nwrong.yaml");
    folder.drover("run -m sc,tso --html report.html @all").exits(1);
    let script = r#"
        const names = () => [...document.querySelectorAll('td button')].map((button) => button.textContent);
        const seen = [byId('position').textContent, names().length, names().slice(0, 3), byId('summary').textContent.includes('1 failed')];
        document.querySelector('td button').click();
        const picture = document.querySelector('.details img');
        await new Promise((resolve) => picture.complete ? resolve() : (picture.onload = picture.onerror = resolve));
        seen.push(picture.naturalWidth > 100, document.querySelector('.details').textContent.includes('r0 := [x]'));
        byId('next').click();
        seen.push(byId('position').textContent);
        byId('column-0').click();
        byId('column-0').click();
        seen.push(names().slice(0, 2));
        byId('filter').value = 'hostile';
        byId('filter').dispatchEvent(new Event('input'));
        document.querySelector('td button').click();
        seen.push(names().length, names()[0].length, document.querySelectorAll('b').length);
        return seen.join(' | ');"#;
    let expected = format!(
        "1 to 200 of 10000 | 200 | wrong,bad,SB | true | true | true | 201 to 400 of 10000 | wrong,bad | 1 | {} | 0",
        HOSTILE.len()
    );
    assert_eq!(in_browser(&folder, script), expected);
}
