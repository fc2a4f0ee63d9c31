//! What is in doubt about the columns is refused with their list, and `--column` settles it.

use super::{close, included, labels, outcomes, read, refused, same, try_read, warnings};

/// The table is refused with the form of the flag, and each choice of columns gives its clean table.
#[track_caller]
fn settled_by(text: &str, flags: &str, choices: &[(&str, &str)]) {
    refused(flags, &[(text, &["The columns, with their first cells, are 1 ", "--column ROLE:HEADING"])]);
    assert!(!try_read(text, flags).unwrap_err().message().contains("--columns"));
    for (columns, clean) in choices {
        let named: String = columns.split(' ').map(|column| format!(" --column {column}")).collect();
        close(clean, text, &format!("{flags}{named}"));
    }
}

#[test]
fn which_column_holds_the_values() {
    let text = "Team,Result,uCal,bCal,Noise\nA,51.2,0.3,0.4,1.2\n";
    settled_by(text, "", &[("x:Result component:3 component:4 component:Noise", "x,u\n51.2,1.3")]);
    settled_by(
        "lab,Result,recovery,u_recovery,U,k\nA,51.2,0.9,0.1,3,2",
        "",
        &[("x:Result U:U k:k", "x,u\n51.2,1.5")],
    );
    settled_by(
        "lab,Pb,blank,u\nA,10.1,5.2,0.4",
        "",
        &[("x:Pb u:u", "x,u\n10.1,0.4"), ("x:3 u:4", "x,u\n5.2,0.4")],
    );
    settled_by("lab,result,blank,u_blank\nA,10.1,5.2,0.4", "", &[("x:blank u:u_blank", "x,u\n5.2,0.4")]);
    settled_by("study,x,lnOR,se\nA,3,0.5,0.2", "", &[("x:lnOR u:se", "x,u\n0.5,0.2")]);
    settled_by("Wer,Was,Wie genau\nA,10.1,0.4", "", &[("x:Was u:3", "x,u\n10.1,0.4")]);
    settled_by(
        "1,10.1,2\n2,10.4,3",
        "",
        &[("study:1 x:2 u:3", "x,u\n10.1,2\n10.4,3"), ("x:1 u:2 dof:3", "x,u\n1,10.1\n2,10.4")],
    );
    for header in ["NMI,xi,ui,Di,Ui (k=2)", "lab,value,u,D,U_D (k=2)"] {
        let choices =
            [("x:2 u:3", "x,u\n51.2,0.3"), ("x1:2 u1:3 x2:4 U2:5", "x1,x2,u1,u2,r12\n51.2,0.4,0.3,0.6,0")];
        settled_by(&format!("{header}\nA,51.2,0.3,0.4,1.2\n"), "--correlation 0", &choices);
    }
}

#[test]
fn which_columns_hold_the_uncertainty() {
    let choices = [("x:value component:3 component:4", "x,u\n10,0.5"), ("x:value u:3", "x,u\n10,0.3")];
    for header in
        ["u_char,u_hom", "u,se", "u1,u2", "se,syst", "u,Between-bottle uncertainty", "u,error", "sd,error"]
    {
        settled_by(&format!("lab,value,{header}\nA,10.00,0.30,0.40"), "", &choices);
    }
    settled_by("lab,value,u,u_hom\nA,10,0.4,0.3", "", &choices[..1]);
    settled_by("lab,value,stat\nA,10,0.3", "", &choices[1..]);
    settled_by("lab,value,stat,syst,PDF\nA,10,0.3,0.4,1.2", "", &choices);
    settled_by(
        "lab,value,error,sigma\nA,10,0.3,1\nB,11,0.8,2",
        "",
        &[("x:value U:error k:sigma", "x,u\n10,0.3\n11,0.4")],
    );
    for heading in ["nsigma", "Conf"] {
        refused(
            "",
            &[(
                &format!(
                    "lab,value,error,{heading}\nA,10,0.6,{}",
                    if heading == "Conf" { 0.95 } else { 2.0 }
                ),
                &[heading],
            )],
        );
    }
    settled_by(
        "lab,value,error,CL\nA,10,0.6,95\nB,11,0.8,95",
        "",
        &[("x:value U_k=2:error", "x,u\n10,0.3\n11,0.4")],
    );
    for header in [
        "y,sd,n",
        "mean,SD,N",
        "Pb,s,n",
        "mean_Pb,sd_Pb,n_Pb",
        "average,stdev,replicates",
        "y1,sd1,n1",
        "m_a,sd_a,n_a",
        "m1i,sd1i,n1i",
    ] {
        let text = format!("lab,{header}\nA,3.1,4,100");
        settled_by(&text, "", &[("x:2 u:3", "x,u\n3.1,4")]);
        close("x,u\n3.1,0.4", &text, "--repeats replicates");
    }
    settled_by(
        "lab,value,u\nA,1,4\nA,7,4",
        "--repeats replicates",
        &[("study:lab x:value component:u", "x,u\n4,5")],
    );
}

#[test]
fn a_role_keeps_what_the_heading_says() {
    settled_by(
        "lab,value (%),U (%) (k=2)\nA,50,4",
        "",
        &[("x:2 U_rel/%:3", "x,u\n50,1"), ("x:2 U_abs:3", "x,u\n50,2")],
    );
    settled_by(
        "lab,value,U_rel,k\nA,50,0.4,2",
        "",
        &[("x:2 U_rel/%:3 k:4", "x,u\n50,0.1"), ("x:2 U_rel/1:3 k:4", "x,u\n50,10")],
    );
    settled_by("lab,value,u (mm)\nA,50,0.4", "", &[("x/mm:2 u:3", "x,u\n50,0.4")]);
    let text = "lab,Pb (mg/kg),blank,2σ (%)\nA,50.5,20.5,4";
    settled_by(text, "", &[("x:Pb U:4", "x,u\n50.5,1.01"), ("x:Pb U_k=2:4", "x,u\n50.5,1.01")]);
    let spec = read(text, "--column x:Pb --column U:4").0;
    assert_eq!((outcomes(&spec), labels(&spec)), (vec![("Pb", "mg/kg")], vec!["A"]));
    refused("--column x:Pb --column u:4", &[(text, &["k = 1", "k = 2"])]);
    refused("--column x:Pb --column why:4", &[(text, &["\"why\" is no role"])]);
    refused("--column x:Zn", &[(text, &["\"Zn\"", "\"blank\""])]);
    let text = "A (g),2σ %,B (kg),2σ %,fit\n20,1,0.5,0.8,0.9";
    assert!(warnings(&read(text, "--columns x1,u1,x2,u2,r12").1)[0].contains("2σ %"));
    let spec = close(
        "x1,u1,x2,u2,r12\n20,0.1,0.5,0.002,0.9",
        text,
        "--column x:A --column U:2 --column x:B --column U:4 --column r:fit",
    );
    assert_eq!(outcomes(&spec), [("A", "g"), ("B", "kg")]);
}

#[test]
fn a_correlation_is_not_dropped() {
    for heading in [
        "Rho 7/5-6/8",
        "r_AB",
        "corr (sbp/dbp)",
        "within-study correlation of both",
        "errcorr",
        "rho75_68",
        "ratiocorr",
    ] {
        let text = format!("P,u_P,Q,u_Q,{heading}\n1,2,3,4,0.5");
        refused("--correlation 0.25", &[(&text, &["--column"])]);
        same(
            "x1,u1,x2,u2,r12\n1,2,3,4,0.5",
            &text,
            "--column x1:P --column u1:2 --column x2:Q --column u2:4 --column r:5",
        );
    }
    refused("--correlation 0", &[("x1,u1,x2,u2,x3,u3,r\n1,2,3,4,5,6,0.5", &["column 7"])]);
}

#[test]
fn an_uncertainty_that_is_no_plain_number_is_named_and_not_dropped() {
    refused(
        "",
        &[
            ("lab,x,uA,uB\nA,1,0.1,0.2 K\n", &["\"0.2 K\""]),
            ("lab,x,error\nA,1,0.1 mg\n", &["\"0.1 mg\""]),
            ("lab,x,stat,syst\nA,1,0.1,+0.2 -0.1\n", &["\"+0.2 -0.1\""]),
            ("lab,x,stat,syst,lumi\nA,1,0.3,0.4,<0.1\n", &["\"<0.1\""]),
            ("study,estimate,ci.lb,ci.ub\nA,0.3,(0.1),0.7\nB,(0.1),(0.3),0.1\nC,1,(1),3\n", &["\"(0.1)\""]),
        ],
    );
}

#[test]
fn the_labels_stay_and_a_factor_is_not_dropped_in_silence() {
    for heading in ["lab", "Spot", ""] {
        let text = format!("{heading},Pb,s\n5,10.1,0.2\n3,10.4,0.3\n1,9.8,0.2\n2,10.0,0.4\n4,10.3,0.2");
        let spec = read(&text, "--column x:Pb --column u:s --exclude 4").0;
        assert_eq!(labels(&spec), ["5", "3", "1", "2", "4"]);
        assert_eq!(included(&spec), [true, true, true, true, false]);
    }
    let reading = read("lab,Pb,s,k\nA,10.1,0.2,2", "--column x:Pb --column u:s").1;
    assert!(warnings(&reading)[0].contains("column 4 (\"k\")"));
}

#[test]
fn a_role_keeps_a_per_cent_in_words_and_does_not_hide_a_scale() {
    close("x,u\n50,2", "lab,Pb,mu_percent\nA,50,8", "--column x:2 --column U_k=2:3");
    close("x,u\n50,8", "lab,mean,SE percent change\nA,50,8", "--column x:2 --column u:3");
    refused("--column x:2 --column u_abs:3", &[("lab,x (g),u (10^-3 g)\nA,5,2", &["is scaled by"])]);
    for scale in ["×10-6", "x 10^-6", "10⁻⁶", "1e-6"] {
        let text = format!("lab,143Nd/144Nd,2σ ({scale})\nA,0.512115,7");
        for flags in ["", "--column x:2 --column U_k=2:3", "--column x:2 --column U_k=2_abs:3"] {
            refused(flags, &[(&text, &["is scaled by", "on the scale of the values"])]);
        }
    }
    close("x,u\n5,2", "lab,x (×10-6),2σ (×10-6)\nA,5,4", "");
    close("x,u\n5,2", "lab,x (×10-6),2σ (×10-6)\nA,5,4", "--column x:2 --column U_abs:3");
}

#[test]
fn the_advice_about_units_leads_to_the_right_reading() {
    let (text, named) = ("lab,n,Mean (%),SD (%)\nA,4,10,2", "--column x:3 --column n:2");
    refused("--repeats replicates", &[(text, &["sd_abs"])]);
    close("x,u\n10,1", text, &format!("--repeats replicates {named} --column sd_abs:4"));
    refused(&format!("{named} --column u_abs:4"), &[(text, &["counts replicates"])]);

    let text = "Study,ES,[95% Conf.,Interval]\nKim,0.4,0.1,0.7";
    refused("--column x:2 --column lower:3 --column upper:4", &[(text, &["_abs"])]);
    let flags = "--column x:2 --column lower_abs:3 --column upper_abs:4 --coverage-factor 2";
    close("x,u\n0.4,0.15", text, flags);
}

#[test]
fn names_in_the_first_column_stay_the_labels() {
    let text = "Trial arm pair,a,b\nAllen,1,2\nBrook,3,4\nTotal,2,1";
    refused("--column x:2 --column u:3", &[(text, &["\"Total\" looks like a summary"])]);
    assert_eq!(
        labels(&read(text, "--column x:2 --column u:3 --exclude Total").0),
        ["Allen", "Brook", "Total"]
    );
}

#[test]
fn a_mark_in_a_column_that_is_left_out_gets_a_warning() {
    for marks in [["", "✓", "✓", "✓"], ["withdrawn", "", "", ""]] {
        let rows = marks.iter().zip(1..).map(|(mark, step)| format!("\nS{step},{mark},6{step},1"));
        let text = format!("step,,age,err{}", String::from_iter(rows));
        let (spec, reading) = read(&text, "--column x:3 --column u:4");
        assert_eq!(included(&spec), [true; 4]);
        assert!(
            matches!(&warnings(&reading)[..], [only] if only.contains("--exclude \"S1\"")),
            "{reading:?}"
        );
        assert!(read(&text, "--column x:3 --column u:4 --exclude S1").1.warnings.is_empty());
    }
}
