use super::*;

/// Each thread is its place in the hierarchy, and its code.
fn test(language: &str, initial: &str, threads: &[(&str, &str)], condition: &str) -> String {
    let code = threads.iter().map(|(_, code)| *code).collect_vec();
    let text = assembly(language, initial, &code, condition);
    let plain = (0..threads.len()).map(|thread| format!("P{thread}")).join(" | ");
    let mut placed = threads.iter().enumerate().map(|(n, (place, _))| format!("P{n}@{place}"));
    text.replacen(&plain, &placed.join(" | "), 1)
}

const CTA0: &str = "cta 0,gpu 0";
const CTA1: &str = "cta 1,gpu 0";
const STALE: &str = "exists P1:r0 == 1 /\\ P1:r1 == 0";

fn ptx_passing(scope: &str, reader: &str) -> String {
    let writer = format!("st.weak x, 1; st.release.{scope} y, 1");
    let code = format!("ld.acquire.{scope} r0, y; ld.weak r1, x");
    test("PTX", "", &[(CTA0, &writer), (reader, &code)], STALE)
}

#[test]
fn ptx_synchronises_only_within_the_scope() {
    forbidden(ptx_passing("cta", CTA0));
    allowed(ptx_passing("cta", CTA1));
    forbidden(ptx_passing("gpu", CTA1));
    allowed(ptx_passing("gpu", "cta 0,gpu 1"));
    forbidden(ptx_passing("sys", "cta 0,gpu 1"));
}

#[test]
fn only_sc_fences_forbid_store_buffering() {
    let buffering = |fence: &str| {
        let side = |own, other| format!("st.weak {own}, 1; {fence}; ld.weak r0, {other}");
        let threads = [(CTA0, &*side("x", "y")), (CTA1, &*side("y", "x"))];
        test("PTX", "", &threads, "exists P0:r0 == 0 /\\ P1:r0 == 0")
    };
    forbidden(buffering("fence.sc.gpu"));
    allowed(buffering("fence.sc.cta"));
    allowed(buffering("fence.acq_rel.gpu"));
}

#[test]
fn racing_writes_have_no_coherence_order() {
    let opposite = |store: &str| {
        let (first, second) = (format!("{store} x, 1"), format!("{store} x, 2"));
        let reader = "ld.acquire.gpu r0, x; ld.acquire.gpu r1, x";
        let threads = [(CTA0, &*first), (CTA1, &*second), (CTA0, reader), (CTA1, reader)];
        test("PTX", "", &threads, "exists 2:r0=1 /\\ 2:r1=2 /\\ 3:r0=2 /\\ 3:r1=1")
    };
    allowed(opposite("st.weak"));
    forbidden(opposite("st.relaxed.gpu"));
}

#[test]
fn an_alias_or_a_proxy_needs_its_fence() {
    let stale = |code: &str| {
        let aliases = "x=0; y @ generic aliases x; t @ texture aliases x;";
        test("PTX", aliases, &[(CTA0, &format!("st.weak x, 1; {code}"))], "exists P0:r0 == 0")
    };
    allowed(stale("ld.weak r0, y"));
    forbidden(stale("fence.proxy.alias; ld.weak r0, y"));
    allowed(stale("fence.proxy.surface; tld.weak r0, t"));
    forbidden(stale("fence.proxy.texture; tld.weak r0, t"));
}

fn across_barriers(writer: &str, others: &[&str]) -> String {
    let (writer, reader) =
        (format!("st.weak x, 1; {writer}"), format!("{}; ld.weak r0, x", others[0]));
    let code = [&*writer, &*reader].into_iter().chain(others[1..].iter().copied());
    test("PTX", "P1:r5=7", &code.map(|it| (CTA0, it)).collect_vec(), "exists P1:r0 == 0")
}

#[test]
fn a_barrier_orders_the_threads_that_meet_at_it() {
    forbidden(across_barriers("bar.cta.sync 0", &["bar.cta.sync 0"]));
    forbidden(across_barriers("bar.cta.arrive 0", &["bar.cta.sync 0"]));
    allowed(across_barriers("bar.cta.sync 0", &["bar.cta.arrive 0"]));
    allowed(across_barriers("bar.cta.sync 0", &["bar.cta.sync 1"]));
    forbidden(across_barriers("bar.cta.sync 0, 7", &["bar.cta.sync 0, r5"]));
    allowed(across_barriers("bar.cta.sync 0, 6", &["bar.cta.sync 0, r5"]));
    forbidden(across_barriers("bar.cta.sync 0, 1, 3", &["bar.cta.sync 0, 1, 3"; 2]));
    allowed(across_barriers("bar.cta.sync 0, 1, 2", &["bar.cta.sync 0, 1, 2"; 2]));
    refused(across_barriers("bar.cta.sync 0, 1, 1", &["bar.cta.sync 0, 1, 1"]), "at most half");
}

#[test]
fn verify_finds_barriers_that_wait_for_each_other() {
    let verified = |second: &str| {
        let test = across_barriers("bar.cta.sync 0; bar.cta.sync 1", &[second]);
        Folder::new().drover_reading("verify -", &test)
    };
    verified("bar.cta.sync 0; bar.cta.sync 1").exits(0);
    verified("bar.cta.sync 1; bar.cta.sync 0").exits(1).prints("deadlock");
    Folder::new().drover("verify --progress obe -").exits(2).says("progress guarantee `obe`");
}

const WG0: &str = "sg 0, wg 0, qf 0";
const WG1: &str = "sg 0, wg 1, qf 0";

/// Checks whether the reader may miss the data, and that this goes with a race.
#[track_caller]
fn vulkan_passing(is_racy: bool, initial: &str, writer: &str, reader: &str) {
    let condition = "filter P1:r0 == 1 exists P1:r1 == 0";
    let test = test("Vulkan", initial, &[(WG0, writer), (WG1, reader)], condition);
    let run = if is_racy { allowed(test) } else { forbidden(test) };
    assert_eq!(run.stdout.contains("Flag data-race"), is_racy, "{}", run.stdout);
}

#[test]
fn vulkan_needs_availability_visibility_scope_and_storage_class() {
    let writer = "st.av.dv.sc0 x, 1; st.atom.rel.dv.sc0.semsc0 y, 1";
    let reader = "ld.atom.acq.dv.sc0.semsc0 r0, y; ld.vis.dv.sc0 r1, x";
    vulkan_passing(false, "", writer, reader);
    vulkan_passing(true, "", &writer.replace("av.dv", "av.wg"), reader);
    vulkan_passing(true, "", &writer.replace("rel.dv", "rel.wg"), reader);
    vulkan_passing(true, "", &writer.replace("semsc0", "semsc1"), reader);
    let reader = reader.replace("vis.dv", "nonpriv");
    vulkan_passing(true, "", writer, &reader);
    vulkan_passing(false, "", writer, &reader.replace("semsc0", "semsc0.semsc1.semsc2.semvis"));
}

#[test]
fn the_device_domain_orders_private_accesses() {
    let (initial, reader) = ("P1:r0=1 } { ssw 0 1", "visdevice; ld.sc0 r1, x");
    vulkan_passing(false, initial, "st.sc0 x, 1; avdevice", reader);
    vulkan_passing(true, initial, "st.sc0 x, 1", reader);
    vulkan_passing(true, "P1:r0=1", "st.sc0 x, 1; avdevice", reader);
}

#[test]
fn only_a_private_racing_read_sees_two_stores_in_reverse() {
    let reversed = |load: &str| {
        let reader = format!("ld.atom.wg.sc0 r0, x; {load} r1, x");
        let threads = [(WG0, "st.av.wg.sc0 x, 1; st.atom.wg.sc0 x, 2"), (WG0, &*reader)];
        test("Vulkan", "", &threads, "exists P1:r0 == 2 /\\ P1:r1 == 1")
    };
    allowed(reversed("ld.sc0"));
    forbidden(reversed("ld.vis.wg.sc0"));
}

#[test]
fn a_cycle_of_values_carries_any_value_that_fits_it() {
    let cycle = |first: &str, condition: &str| {
        let first = format!("ld.atom.wg.sc0 r0, x; {first} st.atom.wg.sc0 y, r0");
        let second = "ld.atom.wg.sc0 r0, y; st.atom.wg.sc0 x, r0";
        test("Vulkan", "", &[(WG0, &first), (WG0, second)], condition)
    };
    allowed(cycle("", "exists P0:r0 == 7 /\\ P1:r0 == 7")).prints("Flag out-of-thin-air");
    allowed(cycle("", "exists P0:r0 != 0"));
    forbidden(cycle("", "exists P0:r0 == 7 /\\ P1:r0 == 8"));
    forbidden(cycle("add r0, r0, 1;", "exists P1:r0 == 7"));
    allowed(cycle("bne r0, 9, L; st.sc0 z, 1; L:;", "exists z == 1"));
    let test = cycle("", "exists P0:r0 == 7");
    Folder::new().drover_reading("verify -", &test).exits(1).prints("violated");
    Folder::new().drover_reading("explain -", &test).prints("R x=7");
}

#[test]
fn racy_reads_of_many_locations_are_counted_without_trying_each_choice() {
    let racy = |readers: usize| {
        let writer = (0..8).map(|at| format!("st.sc0 x{at}, 1")).join("; ");
        let reader = (0..8).map(|at| format!("ld.sc0 r{at}, x{at}")).join("; ");
        let threads = [(WG0, &*writer)].into_iter().chain(vec![(WG1, &*reader); readers]);
        test("Vulkan", "", &threads.collect_vec(), "exists P1:r0 == 1 /\\ P2:r7 == 0")
    };
    allowed(racy(5)).prints(&format!("Sometimes {} {}", 1_u64 << 38, 3_u64 << 38));
    let all = (1..=4).cartesian_product(0..8).map(|(t, r)| format!("P{t}:r{r} == 1")).join(" /\\ ");
    let too_many = racy(4).replace("P2:r7 == 0", &all);
    Folder::new().drover_reading("run -", &too_many).exits(3).says("--verdict decides");
    Folder::new().drover_reading("run --verdict -", &too_many).exits(0);
}

#[test]
fn a_test_may_have_no_events() {
    forbidden(test("PTX", "", &[(CTA0, "ld r0, 2")], "exists P0:r0 == 1"));
    forbidden(test("Vulkan", "", &[(WG0, "add r0, 1, 1")], "exists P0:r0 == 1"));
}

#[test]
fn a_malformed_test_is_refused() {
    let one = |initial, code| test("PTX", initial, &[(CTA0, code)], "exists x == 0");
    refused(one("", "ld.release.gpu r0, x"), "`.weak` or `.relaxed` or `.acquire`");
    refused(one("", "st.weak.gpu x, 1"), "instruction `st.weak.gpu`");
    refused(one("y @ generic aliases x", ""), "before its alias");
    refused(test("Vulkan", "} { ssw 0 3", &[(WG0, "")], ""), "no thread 3");
    refused(test("Vulkan", "", &[(CTA0, "")], ""), "`sg`");
    Folder::new().drover_reading("repair -", &ptx_passing("cta", CTA1)).exits(2).says("ptx tests");
}

#[test]
fn a_cat_model_for_ptx_gets_dartagnans_names() {
    let folder = Folder::new();
    let model = "PTX\nlet sync = [REL]; rf & sr; [ACQ]\nirreflexive fr; po; sync; po\n";
    folder.write("m.cat", model);
    folder.drover_reading("run -m m.cat -", &ptx_passing("gpu", CTA1)).prints("T Never");
    folder.drover_reading("run -m m.cat -", &ptx_passing("cta", CTA1)).prints("T Sometimes");
}

#[test]
fn pictures_group_the_threads_by_scope() {
    let folder = Folder::new();
    folder.write("t.litmus", ptx_passing("cta", CTA1));
    folder.drover("explain t.litmus --svg t.svg --dot t.dot").exits(0);
    for label in ["gpu 0", "cta 0", "cta 1"] {
        assert!(folder.read("t.svg").contains(&format!(">{label}<")));
        assert!(folder.read("t.dot").contains(&format!("label=\"{label}\"")));
    }
}
