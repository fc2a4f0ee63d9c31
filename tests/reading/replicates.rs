//! Replicates and their summaries, against means and covariances worked out by hand.

use super::{close, dofs, labels, outcomes, read, refused, warnings};

const FLAG: &str = "--repeats replicates";

/// The readings 1, 2, 6 and 10, 14: variances 7 and 8.
const ONE: &str = "x1,v1\n3,2.3333333333333335\n12,4\n";

#[test]
fn every_layout_gives_the_mean_and_its_uncertainty() {
    for text in [
        "lab,value\nA,1\nB,10\nA,2\nA,6\nB,14",
        "lab,measurand,replicate,value\nA,Cu,1,1\nA,Cu,2,2\nA,Cu,3,6\nB,Cu,1,10\nB,Cu,2,14\n",
        "lab,day,Cu\nA,1,1\nA,2,2\nA,3,6\nB,1,10\nB,2,14\n",
        "lab,rep1,rep2,rep3\nA,1,2,6\nB,10,,14",
        "lab,x1,x2,x3\nA,1,2,6\nB,10,NA,14",
        "lab,1,2,3\nA,1,2,6\nB,10,14,",
        "Lab,Result 1,Result 2,Result 3,Mean,SD\nA,1,2,6,3,2.6\nB,10,14,,12,2.8",
        "lab,mean,sd,n\nA,3,2.6457513110645907,3\nB,12,2.8284271247461903,2",
        "lab,value,include\nA,1,1\nA,2,1\nA,99,0\nA,6,1\nB,10,1\nB,14,1",
    ] {
        let spec = close(ONE, text, FLAG);
        assert_eq!((labels(&spec), dofs(&spec)), (vec!["A", "B"], vec![Some(2.0), Some(1.0)]), "{text}");
    }
}

#[test]
fn type_b_and_resolution_have_welch_and_satterthwaite_s_dof() {
    // u_A = 3 with one degree of freedom and u_B = 4: u = 5, with (5 / 3)^4.
    for (text, flags) in [
        ("lab,value,uB\nA,1,4\nA,7,4", ""),
        ("lab,value,u_B\nA,1,4\nA,7,", ""),
        ("lab,rep1,rep2,uB (%)\nA,1,7,100", ""),
        ("lab,value\nA,1\nA,7", "--resolution 13.856406460551018"),
    ] {
        let spec = close("x,u\n4,5", text, &format!("{FLAG} {flags}"));
        assert!((dofs(&spec)[0].unwrap() - 625.0 / 81.0).abs() < 1e-12, "{text}");
    }
    let equal = "lab,value\nA,0.1\nA,0.1\nA,0.1";
    close("x,u\n0.1,0", equal, FLAG);
    assert!(warnings(&read(equal, FLAG).1)[0].contains("--resolution"));
    assert_eq!(dofs(&close("x,v\n0.1,3", equal, &format!("{FLAG} --resolution 6"))), [None]);
}

#[test]
fn outcomes_are_uncorrelated_unless_paired() {
    // About their means the readings are -2, -1, 3 and -1, 2, -1: the sample covariance is -1.5.
    for text in [
        "lab,measurand,replicate,value\nA,Cu,1,1\nA,Mn,3,4\nA,Cu,2,2\nA,Mn,2,7\nA,Cu,3,6\nA,Mn,1,4",
        "lab,Cu,Mn\nA,1,4\nA,2,7\nA,6,4",
        "lab,measurand,r1,r2,r3\nA,Cu,1,2,6\nA,Mn,4,7,4",
        "lab,Cu_1,Cu_2,Cu_3,Mn_1,Mn_2,Mn_3\nA,1,2,6,4,7,4",
    ] {
        let spec = close(
            "y1,y2,V11,V12,V22\n3,5,2.3333333333333335,-0.5,1",
            text,
            &format!("{FLAG} --paired --ignore-dof"),
        );
        // Three readings of two outcomes leave one degree of freedom, and twice that covariance as the scale matrix.
        let scaled =
            close("y1,y2,V11,V12,V22\n3,5,4.666666666666667,-1,2", text, &format!("{FLAG} --paired"));
        assert_eq!((dofs(&spec), dofs(&scaled)), (vec![Some(2.0)], vec![Some(1.0)]));
        assert_eq!(outcomes(&spec), [("Cu", ""), ("Mn", "")]);
        close("y1,y2,V11,V12,V22\n3,5,2.3333333333333335,0,1", text, FLAG);
        assert!(
            super::record(text, &format!("{FLAG} --ignore-dof"))["input"]["notes"]
                .to_string()
                .contains("uncorrelated")
        );
    }
}

#[test]
fn what_replicates_cannot_give_is_refused() {
    refused(
        FLAG,
        &[
            ("lab,value\nA,1\nA,2\nB,3", &["\"B\"", "one replicate"]),
            ("lab,replicate,value\nA,1,1\nA,1,2", &["line 3", "line 2"]),
            ("lab,value,uB\nA,1,1\nA,2,2", &["line 3", "Type B"]),
            ("lab,mean,sd\nA,1,1", &["column 3", "column n"]),
            ("lab,mean,sd,n\nA,1,1,2.5", &["line 2, column 4", "count"]),
            ("lab,value\nA,1(2)\nA,2(2)", &["line 2", "single reading"]),
        ],
    );
    refused(&format!("{FLAG} --paired"), &[("lab,outcome,value\nA,Cu,1\nA,Cu,2", &["column replicate"])]);
    refused(
        &format!("{FLAG} --paired"),
        &[("lab,Cu,Mn\nA,1,4\nA,2,7", &["\"A\"", "too few", "--separately"])],
    );
    refused("--paired", &[("x,u\n1,1", &["--repeats replicates"])]);
}

#[test]
fn equal_replicates_get_one_warning_for_their_study() {
    let (_, reading) = read("lab,Cu,Mn\nA,1,2\nA,1,2\nB,1,2\nB,2,4\n", "--repeats replicates");
    let [warning] = &super::warnings(&reading)[..] else { panic!("{:?}", reading.warnings) };
    assert!(warning.starts_with("study \"A\": line 2") && warning.contains("of \"Cu\", \"Mn\""), "{warning}");
}
