//! One log, as loggers and spreadsheets write it.

use crate::harness::{Desk, assert_near};

const PLAIN: &str = "time,torque,note\n0.0,1.5,a\n0.5,-2.25,b\n1.0,1030.5,c\n1.5,,d\n2.0,4,e\n";

#[track_caller]
fn check(content: impl AsRef<[u8]>, channel: &str, options: &str) -> Desk {
    let desk = Desk::new();
    desk.write("log", content);
    desk.run_with(
        &["count", "log", "--channel", channel],
        &format!("--exponent 1 --out out {options}"),
    )
    .ok();
    assert_eq!(
        desk.numbers("out/summary", ["samples", "missing", "min", "max"]),
        [[4.0, 1.0, -2.25, 1030.5]]
    );
    assert_near(&desk.table("out/summary")[0]["duration_s"], 3.0, 1e-12);
    desk
}

fn with_times(name: &str, times: [&str; 5]) -> String {
    let rows = times
        .iter()
        .zip(["1.5", "-2.25", "1030.5", "", "4"])
        .map(|(time, load)| format!("{time};{load}\n"));
    format!("{name};torque\n{}", rows.collect::<String>())
}

#[test]
fn separators_marks_quotes_and_line_ends() {
    let quoted = |text: &str| {
        text.lines()
            .map(|line| format!("\"{}\"\r\n", line.replace(',', "\",\"")))
            .collect::<String>()
    };
    for text in [
        PLAIN.to_owned(),
        PLAIN.trim_end().to_owned(),
        PLAIN.replace('\n', "\r\n"),
        PLAIN.replace('\n', "\r"),
        PLAIN.replace('\n', "\r\r\n"),
        PLAIN.replace('\n', ",\n"),
        PLAIN.replace(',', ", "),
        PLAIN.replace(',', ";"),
        PLAIN.replace(',', ";").replace('.', ","),
        PLAIN.replace(',', "\t").replace('.', ","),
        PLAIN.replace(",,", ",NaN,").replace(',', "   ").replace('.', ","),
        PLAIN.replace("1030.5", "\"1,030.5\""),
        PLAIN.replace(",b\n", ",\"two\nlines, \"\"quoted\"\"\"\n\n,,\n"),
        quoted(PLAIN),
        quoted(PLAIN).replace('.', ","),
        format!("\u{feff}{PLAIN}\n\n\0\0\0"),
        format!("# {PLAIN}"),
        format!("sep=,\n{PLAIN}"),
    ] {
        println!("{text:?}");
        check(text, "torque", "");
    }
}

#[test]
fn preambles_units_and_missing_headers() {
    let preamble: String =
        (0..400).map(|line| format!("Setting {line},{line},on\nOperator: \"J\n")).collect();
    let desk = check(preamble + "\n" + &PLAIN.replace("note\n", "note\ns,Nm,\n\n"), "torque", "");
    assert_eq!(desk.table("out/summary")[0]["unit"], "Nm");
    let short_units = check(PLAIN.replace("note\n", "note\ns,kNm\n"), "torque", "");
    assert_eq!(short_units.table("out/summary")[0]["unit"], "kNm");
    check(
        "time [h],a,time [ms],torque\n0,0,0,1.5\n1,0,500,-2.25\n2,0,1000,1030.5\n3,0,1500,\n4,0,2000,4\n",
        "torque",
        "",
    );
    check(format!("Bench 4,,\n,,\n{PLAIN}"), "torque", "");
    check(
        PLAIN.replace("note\n", "note\nticks,furlongs,words\n"),
        "torque",
        "--header-line 1 --time time --time-unit s",
    );
    check(PLAIN.split_once('\n').unwrap().1, "column_2", "--time column_1");
    check("torque\n1,5\n-2,25\n1030,5\n\n4\n", "torque", "--rate 2");
    check(PLAIN.replace("note", "torque"), "torque#1", "");
}

#[test]
fn encodings() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let korean = PLAIN.replace("torque", "토크");
    check(&korean, "토크", "");
    check(utf16(&format!("\u{feff}{korean}"), u16::to_le_bytes), "토크", "");
    check(utf16(&format!("\u{feff}{korean}"), u16::to_be_bytes), "토크", "");
    check(utf16(&korean, u16::to_le_bytes), "토크", "");
    let (before, after) = PLAIN.split_once("torque").unwrap();
    let named = |name: &[u8]| [before.as_bytes(), name, after.as_bytes()].concat();
    check(named(b"\xc5\xe4\xc5\xa9"), "토크", "");
    check(named(b"Gr\xf6\xdfe [\xb0]"), "Größe", "");
    check(named(b"\x83\x67\x83\x8b\x83\x4e"), "トルク", "--encoding shift_jis");
}

#[test]
fn time_in_any_unit_or_form() {
    check(with_times("Time [ms]", ["0", "500", "1000", "1500", "2000"]), "torque", "");
    check(with_times("time_us", ["0", "500000", "1000000", "1500000", "2000000"]), "torque", "");
    check(
        with_times("Clock", ["23:59:59.0", "23:59:59.5", "00:00:00", "00:00:00.5", "00:00:01"]),
        "torque",
        "",
    );
    // `date -u -d '2026-03-04 23:59:59' +%s`
    let start = 1_772_668_799e6;
    let dated = |before: &str, after: &str| {
        let times = [
            (before, "23:59:59.0"),
            (before, "23:59:59.5"),
            (after, "00:00:00"),
            (after, "00:00:00.5"),
            (after, "00:00:01"),
        ];
        with_times(
            "when",
            times.map(|(day, time)| format!("{day} {time}")).each_ref().map(String::as_str),
        )
    };
    let nanoseconds =
        [0, 5, 10, 15, 20].map(|tenths| format!("{}00000001", 17_726_687_990u64 + tenths));
    for (text, options) in [
        (dated("2026-03-04", "2026-03-05"), ""),
        (dated("04.03.2026", "05.03.2026"), ""),
        (dated("3/4/2026", "3/5/2026"), "--date-order mdy"),
        (with_times("timestamp", nanoseconds.each_ref().map(String::as_str)), "--time-unit ns"),
    ] {
        assert_eq!(check(text, "torque", options).table("out/summary")[0]["start_time"], start);
    }
}

#[test]
fn a_cut_off_last_line_is_left_out_with_a_warning() {
    let desk = Desk::new();
    let rows: String = (0..40).map(|row| format!("{row},{}.25\n", 100 + row)).collect();
    for (at, end) in
        ["40", "40,", "40,1", "40,140.", "40,-", "40,\"14", "End of log\n"].iter().enumerate()
    {
        desk.write("log.csv", format!("time,load\n{rows}{end}"));
        desk.run(&format!("count log.csv --channel load --out {at}")).ok().says(&["last line"]);
        assert_eq!(
            desk.numbers(&format!("{at}/summary"), ["samples", "missing", "min"]),
            [[40.0, 0.0, 100.25]]
        );
    }
}

#[test]
fn a_last_number_without_its_exponent_is_left_out() {
    let desk = Desk::new();
    desk.write(
        "log.csv",
        crate::harness::csv("time,load", 40, |row| format!("{row},1.{row:02}e-03")) + "40,1.04",
    );
    desk.run("count log.csv --channel load --out out").ok().says(&["last line"]);
    assert_eq!(desk.numbers("out/summary", ["max"]), [[1.39e-3]]);
}

#[test]
fn what_is_ambiguous_names_the_option_that_settles_it() {
    let desk = Desk::new();
    for (text, channel, option) in [
        ("1,5\n2,25\n", "column_1", "--decimal"),
        ("time\tload\n0\t1,234\n1\t2,345\n", "load", "--decimal"),
        ("time,load\n01/02/2026 10:00:00,1\n01/02/2026 10:00:01,2\n", "load", "--date-order"),
        ("timestamp,load\n1772668799000,1\n1772668799010,2\n", "load", "--time-unit"),
        ("time;load\n0;950\n1;1.200\n", "load", "--decimal"),
        ("time\tload\n1\t0.0\t500\n2\t0.1\t300\n", "load", "--header-line"),
        ("time,load\nticks,volts\n0,1\n1,2\n", "load", "--header-line"),
    ] {
        desk.write("log.csv", text);
        desk.run(&format!("count log.csv --channel {channel} --out out"))
            .ends(1)
            .says(&["log.csv", option]);
    }
}
