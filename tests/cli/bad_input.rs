//! Bad input gets an error that names the file and the place, and leaves no store behind.

use crate::harness::{Desk, Run, fixture, floats};

#[track_caller]
fn refused(content: impl AsRef<[u8]>, parts: &[&str]) {
    let desk = Desk::new();
    desk.write("log.dat", content);
    desk.run("count log.dat --channel load --out out").ends(1).says(&["log.dat"]).says(parts);
    assert!(!desk.path("out").exists());
}

#[test]
fn missing_files_and_channels() {
    let desk = Desk::new();
    desk.run("count nowhere.csv --channel load --out out").ends(1).says(&["nowhere.csv"]);
    desk.run("count *.csv --channel load --out out").ends(1).says(&["*.csv", "no log"]);
    assert!(!desk.path("out").exists());
    refused("time,lead [Nm],speed\n0,1,2\n", &["\"load\"", "nearest are \"lead [Nm]\""]);
    refused("Load [Nm],LOAD [kN]\n0,1\n", &["several", "Load [Nm]", "LOAD [kN]"]);
}

#[test]
fn files_without_samples() {
    refused("", &["empty"]);
    refused("\n \n", &["empty"]);
    refused("time,load\n", &["no row"]);
    refused("time,load\n0,\n1,NaN\n", &["\"load\"", "no valid sample"]);
    refused([7, 1, 0, 3, 200, 9, 2, 4].repeat(40), &["neither text nor"]);
}

#[test]
fn text_where_a_number_belongs_names_its_line() {
    for bad in ["oops", "inf", "1.2.3", "12 Nm"] {
        for line in [2, 3, 9, 10, 11] {
            let rows = (2..=11).map(|at| {
                if at == line { format!("{at},{bad}\n") } else { format!("{at},{}.5\n", at % 3) }
            });
            refused(
                format!("time,load\n{}", rows.collect::<String>()),
                &[&format!("line {line}:"), bad, "\"load\""],
            );
        }
    }
    refused("load\n1\n2\nERR\n3\n", &["line 4:", "ERR"]);
    refused("time,load\n0,1\nERR,ERR\n2,3\n3,4\n", &["line 3:", "ERR"]);
}

#[test]
fn ragged_rows_name_their_line() {
    refused("time,load,n\n0,1\n1,2,3\n2,3,4\n3,4,5\n", &["line 2:", "has 2"]);
    refused("time,load,n\n0,1,2\n1,2,5,3\n2,3,4\n3,4,5\n", &["line 3:", "has 4"]);
    refused("time,load,n\n0,1,2\n1,2,\"open\n2,3,4\n3,4,5\n4,5,6\n", &["line 3:", "quote"]);
    refused(
        "time,load\n0,0\n1,900\n2,0\ntime,load,n\n0,1,5\n1,2,5\n2,1,5\n",
        &["line 5:", "second table"],
    );
    refused("time,load\n0,1\n,2\n2,3\n", &["row 2", "time is missing"]);
}

#[test]
fn an_infinity_deep_in_a_binary_log_names_its_row() {
    let desk = Desk::new();
    let samples =
        (0..1_200_000).map(|row| if row == 1_100_000 { f64::INFINITY } else { f64::from(row % 7) });
    desk.write_parquet("log.parquet", vec![("load", floats(samples))], 300_000);
    desk.run("count log.parquet --channel load --out out").ends(1).says(&[
        "log.parquet",
        "row 1100001",
        "infinite",
    ]);
}

#[test]
fn truncated_binary_files() {
    let hdf5 = ["layouts.h5", "netcdf4.nc"].into_iter().filter(|_| cfg!(feature = "hdf5"));
    for name in ["types.parquet", "plain.arrow"].into_iter().chain(hdf5) {
        let whole = std::fs::read(fixture(&format!("formats/{name}"))).unwrap();
        for len in [9, whole.len() / 2, whole.len() - 1] {
            refused(&whole[..len], &["damaged or cut short"]);
        }
    }
}

#[test]
fn bins_too_fine_for_the_data_are_refused() {
    let desk = Desk::new();
    desk.write_loads("log.csv", "0 5000");
    desk.run("count log.csv --channel load --bin-width 1e-9 --out out")
        .ends(1)
        .says(&["bin width"]);
}

#[test]
fn wrong_usage_ends_with_status_2() {
    let desk = Desk::new();
    desk.write_loads("log.csv", "0 1");
    for options in [
        "--exponent 0",
        "--exponent nan",
        "--gate -1",
        "--rate 0",
        "--rate 1 --time t",
        "--threads 0",
        "--shard 0/2",
    ] {
        desk.run(&format!("count log.csv --channel load --out out {options}")).ends(2);
    }
    let mut forced = desk.command(&["count", "log.csv", "--channel", "load", "--out", "out"]);
    Run::of(forced.env("LOADSPEC_SIMD", "sse9")).ends(2).says(&["sse9", "portable"]);
}

#[test]
fn a_folder_of_other_files_is_never_written_to() {
    let desk = Desk::new();
    desk.write_loads("mine/log.csv", "0 1");
    desk.run("count mine --channel load --out mine").ends(1).says(&["not a loadspec store"]);
    assert_eq!(desk.path("mine").read_dir().unwrap().count(), 1);
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let desk = Desk::new();
    desk.write_loads("log.csv", "0 1");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    Run::of(desk.command(&["inspect", "log.csv"]).stdout(writer)).ok();
}
