//! What is refused, and what the message says.

use super::refused;

#[test]
fn an_ambiguity_names_its_place_and_its_flag() {
    refused(
        "",
        &[
            ("lab,value,U\nA,10.1,0.4", &["line 2, column 3", "--coverage-factor"]),
            ("lab,value,U,k\nA,10.1,0.4,2\nB,10.1,0.4,", &["line 3, column 3", "--coverage-factor"]),
            ("lab,value\nA,10.1 ± 0.4", &["line 2, column 2", "--coverage-factor"]),
            ("lab,value,uncertainty\nA,10.1,±0.4", &["line 2, column 3", "--coverage-factor"]),
            ("lab,value,uncertainty (95 %)\nA,10.1,0.4", &["line 2, column 3", "--coverage-factor"]),
            (
                "Expanded uncertainties\nlab,value,uncertainty\nA,10.1,0.4",
                &["line 3, column 3", "--coverage-factor"],
            ),
            ("k = 1.99 to 2.4\nlab,value,U\nA,10.1,0.4", &["line 3, column 3", "--coverage-factor"]),
            ("k = 2; for B k = 3\nlab,value,U\nA,10.1,0.4", &["line 3, column 3", "--coverage-factor"]),
            ("lab,value,u,k\nA,10.1,0.4,2", &["column 3", "--column ROLE:HEADING"]),
            ("lab;value;u\nA;1,234;2", &["line 2, column 2", "--decimal"]),
            ("lab;value;u\nA;1.234;2", &["line 2, column 2", "--decimal"]),
            ("lab,value,u\nA,1.231,0.01\nB,\"1,234\",0.01", &["line 3, column 2", "--decimal"]),
            ("1,10.1,0.2\n2,10.4,0.3", &["line 1", "column 1", "--column ROLE:HEADING"]),
            ("1.5,2.5,0.1,0.2\n1.4,2.6,0.1,0.2", &["line 1", "--column ROLE:HEADING"]),
            ("Lab 1 10.1 0.2\nLab 2 10.4 0.3", &["line 1", "--column ROLE:HEADING"]),
            ("lab,value (%),u (%)\nA,10.1,0.4", &["column 3", "relative", "--column ROLE:HEADING"]),
            ("lab,value,u_rel\nA,10.1,0.4", &["column 3", "relative", "--column ROLE:HEADING"]),
            ("lab,value (g),u (mg)\nA,10.1,0.4", &["column 3", "\"mg\"", "--column ROLE:HEADING"]),
            ("lab,value,mean,u\nA,10.1,10.2,0.4", &["line 1", "--column ROLE:HEADING"]),
            ("lab,Pb,blank,u\nA,10.1,5,0.4", &["line 1", "\"Pb\"", "\"blank\"", "--column ROLE:HEADING"]),
            ("lab,mean,sd,n\nA,10.1,0.4,5", &["line 1", "column 3", "--column ROLE:HEADING"]),
            ("y1,y2,y3,V1,V2,V3,V4,V5,V6\n1,2,3,4,4,4,16,-4,64", &["line 1", "--column ROLE:HEADING"]),
            ("study,x1,x2,u1,u2,r12\nA,1,2,0.1,0.2,", &["line 2", "\"A\"", "--correlation"]),
            ("study,y1,y2,V1,V2\nA,1,2,0.1,0.2", &["line 2", "\"A\"", "--correlation"]),
            ("study,x1,u1\nA,1,0.1\nTotal,1,0.1", &["line 3, column 1", "--exclude"]),
            ("study,x1,u1\nA,1,0.1\n# B,1,0.1", &["line 3, column 1", "comment"]),
        ],
    );
    refused(
        "--coverage-factor 2",
        &[
            ("lab,value,u\nA,10.1,0.4", &["column 3", "standard"]),
            ("lab,value\nA,6.674 ± 0.001 × 10^-11", &["line 2, column 2", "exponent"]),
        ],
    );
}

#[test]
fn impossible_numbers_are_named() {
    refused(
        "",
        &[
            ("study,x1,u1\nA,1,-0.1", &["line 2, column 3", "\"A\"", "negative"]),
            ("study,x1,u1\nA,1,", &["line 2, column 3", "\"A\"", "no uncertainty"]),
            ("study,x1,u1\nA,,0.1", &["line 2", "\"A\"", "no outcome"]),
            ("study,x1,u1\nA,1,1e-200", &["line 2, column 3", "too small"]),
            ("study,x1,u1\nA,1,1e200", &["line 2, column 3", "too large"]),
            ("study,x1,u1\nA,1e999,1", &["line 2, column 2", "range"]),
            ("study,x1,u1\nA,1,1e-999", &["line 2, column 3", "range"]),
            ("study,x1,u1\nA,inf,1", &["line 2, column 2", "not a number"]),
            ("study,x1,u1\nA,#DIV/0!,1", &["line 2, column 2", "not a number"]),
            ("study,x1,u1\nA,<0.5,1", &["line 2, column 2", "not a number"]),
            ("study,x1,u1\nA,(6.6),1", &["line 2, column 2", "brackets"]),
            ("study,x1,u1\nA,10.4²,1", &["line 2, column 2", "not a number"]),
            ("study,x1,u1\nA,1.2 × 103,1", &["line 2, column 2", "exponent"]),
            ("study,x1,u1\nA,1.2(3),1", &["line 2, column 2", "Keep one"]),
            ("study;x1;u1\nA;1,5;0.25", &["line 2, column 2", "line 2, column 3", "one mark"]),
            ("study,x1,x2,u1,u2,r12\nA,1,2,1,1,78", &["line 2, column 6", "between -1 and 1"]),
            ("study,x1,U,k\nA,1,1,0", &["line 2, column 4", "coverage factor"]),
            ("study,x1,u1,dof\nA,1,1,0", &["line 2, column 4", "degrees of freedom"]),
            ("study,x1,u1,include\nA,1,1,", &["line 2, column 4", "yes nor no"]),
            ("mean=1,2,x\nse=1,1,1", &["line 1, entry 3", "not a number"]),
        ],
    );
}

#[test]
fn no_study_is_lost_or_shifted() {
    refused(
        "",
        &[
            ("", &["no table"]),
            ("study,x1,u1\n", &["no results"]),
            ("study,x1,x2,u1\nA,1,2,0.1", &["column 3", "no column their uncertainties"]),
            ("study,x1,u1,u2\nA,1,2,0.1", &["column 4", "no outcome"]),
            ("study,x1,u1,u1\nA,1,2,0.1", &["column 3", "column 4"]),
            ("study,x1,u1\nA,10,1,0,2", &["line 2", "5 cells"]),
            ("A,10.1,0.2\nB,10,4,0.3", &["line 1", "3 cells"]),
            ("study,x1,u1\nA,1,0.1\nB;2;0.1\nC,3,0.1", &["line 3", "separator"]),
            ("study,x1,u1,note\nA,1,0.1,\"about\nB,2,0.1,\n", &["line 2, column 4", "quote"]),
            ("study,x1,u1,note\nA,1,0.1,\"\nB,2,0.1,\"\nC,3,0.1,", &["line 2, column 4", "quote"]),
            ("A,1,0.1\nstudy,x1,u1\nB,2,0.1", &["line 1", "above the header"]),
            ("A,1O.1,0.2\nB,10.4,0.3", &["line 1"]),
            ("study,x1,u1\nA,1,0.1\n\nlab,value,U\nB,2,0.1", &["line 4", "second table"]),
            ("lab,x,u,,lab,x,u\nA,1,1,,B,2,1", &["column 5", "second table"]),
            ("study,x1,u1\nA,1,0.1\n,2,0.1", &["line 3, column 1", "no label"]),
            ("study,x1,u1\nA,1,0.1\nA,2,0.1", &["line 3", "duplicate"]),
            ("mean=1,2,3\nse=1,1", &["line 2", "2 entries"]),
            ("mean=1,2,\n3\nse=1,1", &["line 2", "one line"]),
            ("lab,outcome,x,u\nA,Cu,1,1\nA,Cu,2,1", &["line 3", "line 2"]),
            ("lab,outcome,x,u,unit\nA,Cu,1,1,g\nB,Cu,2,1,mg", &["line 3, column 5", "one unit"]),
            ("lab,outcome,x,u,include\nA,Cu,1,1,1\nA,Mn,2,1,0", &["line 3", "included"]),
            ("lab,outcome,x,u,r\nA,Cu,1,1,0.5\nA,Mn,2,1,0.4", &["line 3, column 5", "another correlation"]),
            ("lab,outcome,x,u\nA,Cu,1,1\nA,Mn,2,1\nlab,r\nB,0.5", &["line 5, column 1", "\"B\""]),
            (
                "lab,outcome,x,u\nA,Cu,1,1\nA,Mn,2,1\nA,Zn,2,1\nlab,r12,r13,r23\nA,0.5,0.1,0.2",
                &["line 5", "r12"],
            ),
            ("lab,outcome,x,u\nA,Mn,1,1\nB,MN,2,1", &["line 3, column 2", "--outcome-names"]),
            ("lab,outcome,x,u\nLab A,Cu,1,1\nlabA.,Mn,2,1", &["line 3, column 1", "line 2, column 1"]),
            ("PK\x03\x04", &["workbook"]),
        ],
    );
    refused("--exclude b", &[("study,x1,u1\nA,1,0.1\nB,2,0.1", &["--exclude", "\"A\", \"B\""])]);
    refused("--outcome-names a,b", &[("study,x1,u1\nA,1,0.1", &["2 names for 1"])]);
    refused("--columns a,x,u,dof", &[("study,x1,u1\nA,1,0.1", &["4 headings for 3"])]);
}
