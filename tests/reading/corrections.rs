//! What a host needs to let a person mend a table: corrected cells, the rows of the studies, and one changed role.

use mvrem::Analysis;

use super::{
    FAULTS, Reading, fault, included, labels, numbers, outcomes, read, record, refused, same, settings,
    try_read, warnings, workbooks,
};

const CLEAN: &str = "lab,x,u\nA,10.1,0.2\nB,10.4,0.3\nC,9.9,0.1\n";

#[test]
fn a_cell_is_corrected_in_any_form_of_file() {
    let expected = numbers(&read(CLEAN, "").0);
    let slip = CLEAN.replace("0.3", "zz");
    same(CLEAN, &slip, "--correct 3:3=9 --correct 3:3=0.3");
    same(
        CLEAN,
        "lab,x,u\nA,10.1,0.2\n\nC,9.9",
        "--correct 4:3=0.1 --correct 3:1=B --correct 3:2=10.4 --correct 3:3=0.3",
    );
    same(CLEAN, &format!("{CLEAN}D,1,1"), "--correct 5:1= --correct 5:2= --correct 5:3=");
    same(CLEAN, "lab,Ash,Elm,Fir\nvalue,10.1,10.4,9.9\nu,0.2,zz,0.1", "--correct 3:3=0.3");
    let lists = "lablabels=A,B,C\nmean=10.1,10.4,9.9\nse=zz,0.3,0.1";
    same(CLEAN, lists, "--correct 3:1=0.2");
    refused("--correct 3:4=0.2", &[(lists, &["line 3, column 4", "none of the lists"])]);
    for parts in workbooks::parts(&slip.replace(',', "|")) {
        assert_eq!(numbers(&try_read(workbooks::archive(&parts), "--correct 3:3=0.3").unwrap().0), expected);
    }
    let notes = &record(&slip, "--correct 3:3=0.3")["input"]["notes"];
    assert_eq!(notes[0], "line 3, column 3 was corrected from \"zz\" to \"0.3\".");
    assert_eq!(read(&slip, "--correct 3:3=0.3").1.cells("cell", "text")[8], "0.3");
    for wrong in ["3:3", "3=1", "0:1=1", "1:0=1", "1:50001=1"] {
        refused(&format!("--correct {wrong}"), &[(CLEAN, &["LINE:COLUMN=TEXT"])]);
    }
}

#[test]
fn the_rows_of_results_are_listed_though_the_table_is_refused() {
    let studies = |text: &str| {
        let analysis = Analysis::from_table(text.as_bytes(), &settings("--read-only")).unwrap();
        let columns = ["kind", "line", "column", "text"].map(|name| analysis.texts("cells", name).unwrap());
        let rows = (0..columns[0].len()).filter(|&row| columns[0][row] == "study");
        Vec::from_iter(rows.map(|row| format!("{}:{}={}", columns[1][row], columns[2][row], columns[3][row])))
    };
    assert_eq!(studies("x,u,lab\n1,zz,A\n2,1,Mean"), ["2:3=A", "3:3=Mean"]);
    assert_eq!(studies("x,u\n1,1\n2,1"), ["2:=1", "3:=2"]);
    assert_eq!(studies("A,1.5,1\n-B,2.5,1"), ["1:1=A", "2:1=B"]);
}

#[test]
fn include_overrides_the_file_but_not_exclude() {
    let text = "lab,x,u,include\nA,1,1,1\nB,2,1,0";
    assert_eq!(included(&read(text, "--include B --exclude A").0), [false, true]);
    refused("--include B --exclude B", &[(text, &["--include", "excluded"])]);
}

#[test]
fn the_used_columns_in_their_own_roles_give_the_same_studies() {
    let folders = [FAULTS.to_owned(), format!("{FAULTS}/../tables"), format!("{FAULTS}/../../../examples")];
    let mut count = 0;
    for path in folders
        .iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path())
    {
        let Ok((spec, reading)) = try_read(std::fs::read(&path).unwrap_or_default(), "") else { continue };
        let used = (1..).zip(reading.cells("column", "role")).filter(|(_, role)| !role.is_empty());
        let flags = String::from_iter(used.map(|(number, _)| format!(" --column own:{number}")));
        let (own, _) = try_read(&reading.bytes, &flags).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        let all = |spec| (numbers(spec), labels(spec), outcomes(spec), included(spec));
        assert_eq!(all(&own), all(&spec), "{path:?}");
        count += 1;
    }
    assert!(count > 50);
    same("x,u\n1,0.5\n2,1", ",lab,x,u\n,A,1,1\n,B,2,2", "--column own:2 --column own:3 --column U_k=2:4");
    assert!(try_read(fault("uranium_as_U.csv"), "--column own:99").is_err());
}

#[test]
fn a_covariate_headed_u_and_a_diagonal_correlation() {
    same("x,u\n1,2\n2,3\n4,1", "study,x1,V1_1,u\nA,1,4,7\nB,2,9,5\nC,4,1,6", "--covariate u");
    let text = "study,x1,x2,u1,u2,r1_1,r1_2,r2_2\nA,1,2,1,1,2,0.5,1";
    refused("", &[(text, &["r1_1", "not 1"])]);
    read(&text.replace(",2,0.5", ",1,0.5"), "");
}

/// `--column` for each of these roles in turn.
fn roles(roles: &str) -> String {
    (1..).zip(roles.split(' ')).map(|(number, role)| format!(" --column {role}:{number}")).collect()
}

/// A column of `cells` for the rows of one kind, whether or not the table is refused.
fn shown(bytes: impl AsRef<[u8]>, flags: &str, kind: &str, column: &str) -> Vec<String> {
    let (bytes, flags) = (bytes.as_ref().to_vec(), flags.to_owned());
    Reading { warnings: Vec::new(), bytes, flags }.cells(kind, column)
}

#[test]
fn all_columns_in_their_own_roles_are_judged_as_without_the_flag() {
    let folders = [FAULTS.to_owned(), format!("{FAULTS}/../tables"), format!("{FAULTS}/../../../examples")];
    let paths = folders.iter().flat_map(|folder| std::fs::read_dir(folder).unwrap());
    let mut tables = Vec::from_iter(paths.filter_map(|entry| std::fs::read(entry.unwrap().path()).ok()));
    tables.push(b"lab,x,u,1,2\nA,1.5,0.1,7,8".to_vec());
    let outcome = |bytes: &[u8], flags: &str| {
        let (spec, reading) = try_read(bytes, flags).map_err(|error| error.to_string())?;
        let studies = (numbers(&spec), labels(&spec), outcomes(&spec), included(&spec));
        Ok::<_, String>(format!("{studies:?} {:?}", warnings(&reading)))
    };
    for bytes in tables {
        let count = shown(&bytes, "", "column", "text").len().max(1);
        assert_eq!(outcome(&bytes, &roles(&vec!["own"; count].join(" "))), outcome(&bytes, ""));
    }
    for name in ["status_withdrawn.csv", "../tables/in_kcrv_column.csv", "../tables/remark_of_k.csv"] {
        for given in ["study own own own", "own own u own", "study x u own"] {
            assert_eq!(outcome(&fault(name), &roles(given)), outcome(&fault(name), ""), "{name}: {given}");
        }
    }
}

#[test]
fn a_role_keeps_the_outcome_that_the_heading_names() {
    let named = include_str!("../../examples/comparison.csv");
    let spec = same(named, named, &roles("own x own own own own own"));
    assert_eq!(outcomes(&spec), [("Cu", "mg/kg"), ("Zn", "mg/kg")]);
    same(named, named, &roles("study x u x u r include"));
    same(named, named, &roles("own own own own u own own"));
    let numbered = include_str!("../../examples/hypertension.csv");
    for given in ["own x x u u own", "own x own own own own", "own own own u own r"] {
        same(numbered, numbered, &roles(given));
    }
    let text = "study,x1,x2,u1,u2,r12\nA,1,2,4,6,0.5";
    same(&text.replace("4,6", "2,3"), text, &roles("own own own U_k=2 U_k=2 own"));
    same(&text.replace("4,6", "2,6"), text, &roles("own own own U_k=2 own own"));
    same(text, "study,x1,x2,u2,u1,r12\nA,1,2,6,4,0.5", &roles("own x x u u own"));
    same(text, "X,sX,Y,sY,rXY\n1,4,2,6,0.5", &roles("x u x u r"));
    refused(&roles("x x u"), &[("Cu,Zn,u_Cu\n1,2,3", &["\"Zn\"", "uncertainties"])]);
}

#[test]
fn a_row_is_shown_with_its_name_in_its_problem_and_whether_it_counts() {
    let text = "lab,f,outcome,x,u,include\nA,1,1,1,1,1\nA,1,2,2,1,1\nA,2,1,3,1,0\nB,2,1,4,1,1\nB,1,1,5,1,1";
    let excluded = |flags: &str| {
        let roles = shown(text, flags, "study", "role");
        Vec::from_iter((0..5).filter(|&row| roles[row] == "excluded"))
    };
    let flags = "--by f --separately";
    assert_eq!(shown(text, flags, "study", "text"), ["A@1@1", "A@1@2", "A@2@1", "B@2@1", "B@1@1"]);
    assert_eq!(excluded(flags), [2]);
    assert_eq!(excluded(&format!("{flags} --include A@2@1 --exclude A@1@2")), [1]);
    assert_eq!(shown(text, "--by f", "study", "text"), ["A@1", "A@1", "A@2", "B@2", "B@1"]);
    assert_eq!(excluded("--by f --include A@2 --exclude B@1"), [4]);
    let long = "lab,outcome,x,u\nA,Cu,1,1\nA,Zn,2,1";
    assert_eq!(shown(long, "--separately", "study", "text"), ["A@Cu", "A@Zn"]);
    assert_eq!(shown(long, "", "study", "text"), ["A", "A"]);
    assert_eq!(shown("lab,x,u,include\nA,1,1,1\nB,2,1,?!", "--exclude A", "study", "role"), ["excluded", ""]);
}

#[test]
fn rows_without_a_header_have_columns_though_they_are_refused() {
    let bytes = fault("starred_first_label.csv");
    assert_eq!(shown(&bytes, "", "refusal", "text").len(), 1);
    assert_eq!(shown(&bytes, "", "column", "column"), ["1", "2", "3"]);
    assert_eq!(labels(&try_read(&bytes, &roles("own x u")).unwrap().0), ["1*", "2", "3", "4"]);
}
