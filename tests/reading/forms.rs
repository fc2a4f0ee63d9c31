//! The forms that are read.

use super::{close, dofs, included, labels, numbers, outcomes, read, same, try_read, warnings};

const ONE: &str = "study,x1,u1\nLabA,10.1,0.2\nLabB,-10.4,0.3\nLabC,1290.5,1.5\n";
const TWO: &str =
    "study,x1,x2,u1,u2,r12\nLabA,1950,48.2,12,0.4,0.5\nLabB,,47.1,,0.6,\nLabC,1940,47.9,20,0.5,-0.25\n";
const THREE: &str = "study,x1,x2,x3,u1,u2,u3,r12,r13,r23\nA,1,2,3,2,4,8,0.5,0.25,-0.125\n";

#[test]
fn plain_layout() {
    let (spec, reading) =
        read("study,x1,x2,u1,u2,r12,dof,include,year\nA,1.5,-2,0.1,0.7,0.3,4,1,1983\nB,,3,,0.2,,,0,1984", "");
    let (a, b) = (&spec.studies()[0], &spec.studies()[1]);
    assert_eq!(a.values(), [1.5, -2.0]);
    assert_eq!(a.covariance(), [0.1 * 0.1, (0.1 * 0.7) * 0.3, (0.1 * 0.7) * 0.3, 0.7 * 0.7]);
    assert!(b.values()[0].is_nan());
    assert_eq!(b.covariance(), [0.0, 0.0, 0.0, 0.2 * 0.2]);
    assert_eq!(
        (labels(&spec), included(&spec), dofs(&spec)),
        (vec!["A", "B"], vec![true, false], vec![Some(4.0), None])
    );
    assert_eq!(reading.unused_columns(), ["year"]);
    assert!(warnings(&reading).is_empty());
}

#[test]
fn an_assumed_correlation_fills_only_the_gaps() {
    same(TWO, &TWO.replace("-0.25", ""), "--correlation -0.25");
}

#[test]
fn consensus_builder_file() {
    let text = "NICOB version=1.4\r\nlablabels=LabA, LNE-LNHB, -LabC\nmean=10.1, -10.4,1290.5\nse=0.2, 0.3, 1.5\ndf=\n\
                units=mg/kg\ncoverage=0.95\nDoE=NA\nniters_lap=250000\n";
    let spec = same(ONE, text, "");
    assert_eq!(labels(&spec), ["LabA", "LNE-LNHB", "LabC"]);
    assert_eq!(included(&spec), [true, true, false]);
    assert_eq!(outcomes(&spec), [("x1", "mg/kg")]);
    let spec = same(ONE, "lablabels=\nse=0.2,0.3,1.5\nmean=10.1,-10.4,1290.5\ndf=8, Inf, 2\nunits=\n", "");
    assert_eq!((labels(&spec), dofs(&spec)), (vec!["1", "2", "3"], vec![Some(8.0), None, Some(2.0)]));
}

#[test]
fn consensus_builder_rows() {
    same(ONE, "10.1,0.2\n-10.4,0.3\n1290.5,1.5", "");
    assert_eq!(included(&same(ONE, "A,10.1,0.2\n-B,-10.4,0.3\nC,1290.5,1.5", "")), [true, false, true]);
    assert_eq!(dofs(&same(ONE, "10.1,0.2,8\n-10.4,0.3,\n1290.5,1.5,3", "")), [Some(8.0), None, Some(3.0)]);
    assert_eq!(labels(&same(ONE, "7,10.1,0.2,8\n8,-10.4,0.3,9\n9,1290.5,1.5,3", "")), ["7", "8", "9"]);
    assert_eq!(
        labels(&same(ONE, "7,10.1,0.2\n8,-10.4,0.3\n9,1290.5,1.5", "--columns study,x,u")),
        ["7", "8", "9"]
    );
    same(ONE, "Lead in wine, 2008\nA,10.1,0.2\nB,-10.4,0.3\nC,1290.5,1.5", "");
}

#[test]
fn decision_tree_and_nrc_tables() {
    let text = "\u{FEFF}Laboratory,MeasuredValues,StdUnc,DegreesOfFreedom\nA,10.1,0.2,8\nB,-10.4,0.3,\nC,1290.5,1.5,∞\n";
    assert_eq!(dofs(&same(ONE, text, "")), [Some(8.0), None, None]);
    let text = "include,lab,result,uncertainty\nTRUE,A,10.1,0.2\nFALSE,B,-10.4,0.3\nTRUE,C,1290.5,1.5\n";
    assert_eq!(included(&same(ONE, text, "")), [true, false, true]);
    assert_eq!(included(&same(ONE, ONE, "--exclude LabC")), [true, true, false]);
}

#[test]
fn expanded_uncertainties() {
    close(ONE, "lab,value,U,k\nA,10.1,0.46,2.3\nB,-10.4,0.597,1.99\nC,1290.5,3,2\n", "");
    close(ONE, "lab,value,U,k\nA,10.1,0.46,2.3\nB,-10.4,0.6,\nC,1290.5,3,\n", "--coverage-factor 2");
    let rows = "\nA,10.1,0.4\nB,-10.4,0.6\nC,1290.5,3\n";
    same(ONE, &format!("lab,value,U{rows}"), "--coverage-factor 2");
    same(ONE, &format!("lab,value,uncertainty{rows}"), "--coverage-factor 2");
    same(ONE, &format!("lab,value,U (k = 2){rows}"), "");
    same(ONE, &format!("lab,value (mg/kg),\"Expanded uncertainty (mg/kg, k=2)\"{rows}"), "");
    same(ONE, &format!("ｌａｂ,value （mg/kg）,Ｕ （ｋ＝２）{rows}"), "");
    same(ONE, &format!("Table 3. Expanded uncertainties (k = 2, 95 %)\nlab,value,U{rows}"), "");
    same(ONE, &format!("lab,value,U95{rows}Note: coverage factor of 2\n"), "");
    same(ONE, &ONE.to_uppercase(), "--coverage-factor 1");
    same(ONE, "lab,value,U,u,k\nA,10.1,0.5,0.2,2\nB,-10.4,0.6,,2\nC,1290.5,3.1,1.5,2\n", "");
}

#[test]
fn relative_uncertainties() {
    let clean = "x1,u1\n50,1.05\n-200,1\n";
    close(clean, "value,U,k\n50,4.2 %,2\n-200,1%,2\n", "");
    close(clean, "value (mg/kg),U (%),k\n50,4.2,2\n-200,1,2\n", "");
    close(clean, "value,u_rel / ppm\n50,21000\n-200,5000\n", "");
    close(clean, "lab,value,u\n,mg/kg,%\nA,50,2.1\nB,-200,0.5\n", "");
}

const LONG: &str = "lab,measurand,value,u\nLabA,Cu,1950,12\nLabB,Mn,47.1,0.6\nLabC,Mn,47.9,0.5\nLabA,Mn,48.2,0.4\nLabC,Cu,1940,20\n";

#[test]
fn long_form_with_each_kind_of_second_table() {
    for second in [
        "lab,measurand1,measurand2,r\nLabC,Mn,Cu,-0.25\nLabA,Cu,Mn,0.5\n",
        "\nCorrelations\nlab,r\nLabA,0.5\nLabC,-0.25\n",
        "study,r_Cu_Mn\nLabA,0.5\nLabC,-0.25\n",
        "lab,measurand,Cu,Mn\nLabA,Cu,1,0.5\nLabA,Mn,0.5,1\nLabC,Mn,-0.25,1\n",
    ] {
        let spec = same(TWO, &format!("{LONG}{second}"), "");
        assert_eq!(
            (labels(&spec), outcomes(&spec)),
            (vec!["LabA", "LabB", "LabC"], vec![("Cu", ""), ("Mn", "")])
        );
    }
    let accented = LONG.replacen("LabA", "Cafe\u{301}", 1).replace("LabA", "Café");
    assert_eq!(read(&accented, "--correlation 0").0.studies().len(), 3);
    let common = TWO.replace("-0.25", "0.5");
    same(&common, LONG, "--correlation 0.5");
    same(&common, &format!("{LONG}\n,Cu,Mn\nCu,1,\nMn,0.5,1\n"), "");
    let (spec, _) = read(LONG, "--correlation 0 --outcome-names Mn,Cu");
    assert_eq!(spec.studies()[0].values(), [48.2, 1950.0]);
}

#[test]
fn long_form_of_metafor() {
    let text = "study,outcome,yi,vi,ri\nA,2,48.2,0.16,0.5\nA,1,1950,144,0.5\nB,2,47.1,0.36,NA\nC,1,1940,400,-0.25\nC,2,47.9,0.25,-0.25\n";
    close(TWO, text, "");
    let text = "\"\",\"trial\",\"author\",\"outcome\",\"yi\",\"vi\",\"v1i\",\"v2i\"\n\"1\",1,\"A\",\"PD\",1950,144,144,2.4\n\
                \"2\",1,\"A\",\"AL\",48.2,0.16,2.4,0.16\n\"3\",2,\"B\",\"AL\",47.1,0.36,NA,0.36\n\
                \"4\",3,\"C\",\"PD\",1940,400,400,-2.5\n\"5\",3,\"C\",\"AL\",47.9,0.25,-2.5,0.25\n";
    close(TWO, text, "");
    let (spec, _) = read("study,outcome,yi,sei,unit\nA,a,1,2,mm\nA,b,3,4,kg\n", "--correlation 0");
    assert_eq!(outcomes(&spec), [("a", "mm"), ("b", "kg")]);
}

#[test]
fn variances_and_covariances() {
    let rows = "\n1,1950,48.2,144,2.4,0.16\n2,NA,47.1,NA,NA,0.36\n3,1940,47.9,400,-2.5,0.25\n";
    for header in [
        "study,y1,y2,V11,V12,V22",
        "\"\",\"y1\",\"y2\",\"V11\",\"V21\",\"V22\"",
        "cohort,b2,b3,V_2_2,V_2_3,V_3_3",
        "trial,PD,AL,var_PD,cov_PD_AL,var_AL",
        "study,yB,yC,SBB,SBC,SCC",
        "study,PD,AL,S11,S12,S22",
        "study,y1,y2,V1,V2,V3",
    ] {
        assert_eq!(labels(&close(TWO, &format!("{header}{rows}"), "")), ["1", "2", "3"]);
    }
    same(THREE, "y1,y2,y3,V11,V12,V13,V22,V23,V33\n1,2,3,4,4,4,16,-4,64\n", "");
    same(THREE, "y1,y2,y3,V11,V12,V22,V13,V23,V33\n1,2,3,4,4,16,4,-4,64\n", "");
    same("x1,x2,u1,u2,r12\n1,2,3,4,0.5", "y1,V1,y2,V2\n1,9,2,16", "--correlation 0.5");
}

#[test]
fn headings_of_reports() {
    let rows = "\nA\t10.1\t5\t0.4\t2\tyes\nB\t-10.4\t5\t0.6\t2\tno\nC\t1290.5\t3\t3\t2\tyes\n";
    for header in [
        "NMI/DI\tMass fraction (mg/kg)\tn\tExpanded uncertainty U (mg/kg)\tCoverage factor k\tIncluded in KCRV?",
        "Lab No.\tResult (x)\tn\tUncertainty (U)\tk\tinclude?",
        "Participant\tValue\tn\tU(x)\tk (95 %)\tUsed",
        "Lab\tx_i / nm\tn\tU(x_i) / nm\tk_i\tin KCRV",
    ] {
        let spec = same(ONE, &format!("{header}{rows}"), "");
        assert_eq!(
            (labels(&spec), included(&spec)),
            (vec!["A", "B", "C"], vec![true, false, true]),
            "{header}"
        );
    }
}

#[test]
fn named_outcomes() {
    let rows = "\nLabA,1950,12,48.2,0.4,0.5\nLabB,,,47.1,0.6,\nLabC,1940,20,47.9,0.5,-0.25\n";
    for (header, expected) in [
        ("id,sbp,sbp_se,dbp,dbp_se,rho", [("sbp", ""), ("dbp", "")]),
        ("Lab,Cu (µg/L),u(Cu),Mn / (mg/L),u(Mn) / (mg/L),\"r(Cu,Mn)\"", [("Cu", "µg/L"), ("Mn", "mg/L")]),
        ("Lab,Cu,u,Mn,u,r", [("Cu", ""), ("Mn", "")]),
        ("Lab,K,u_K,Se,u_Se,r_K_Se", [("K", ""), ("Se", "")]),
        ("Lab,x_Cu,u_Cu,x_Mn,u_Mn,r12", [("Cu", ""), ("Mn", "")]),
        ("Lab,R(D),u(R(D)),R(D*),u(R(D*)),corr", [("R(D)", ""), ("R(D*)", "")]),
        ("Lab,207Pb/235U,u,206Pb/238U,u,rho", [("207Pb/235U", ""), ("206Pb/238U", "")]),
        (",Cu (g),,Mn (kg),,\nLab,value,u,value,u,r", [("Cu", "g"), ("Mn", "kg")]),
        (",a/b,,c/d,,\nLab,ratio,u,ratio,u,r", [("a/b", ""), ("c/d", "")]),
        ("study,x1,u1,x2,u2,r12\nunit,g,g,kg,kg,-", [("x1", "g"), ("x2", "kg")]),
    ] {
        assert_eq!(outcomes(&same(TWO, &format!("{header}{rows}"), "")), expected, "{header}");
    }
    let spec = same(TWO, TWO, "--outcome-names Cu,Mn --outcome-units µg/L");
    assert_eq!(outcomes(&spec), [("Cu", "µg/L"), ("Mn", "µg/L")]);
}

#[test]
fn concise_notation() {
    same(ONE, "lab,value\nA,10.1(2)\nB,−10.40(30)\nC,1 290.5(1.5)\n", "");
    same(ONE, "A\t10.1(2)\nB\t-10.4(3)\nC\t1290.5(15)\n", "");
    same(ONE, "lab;Pb\nA;10,1 ± 0,4\nB;-10,4+/-0,6\nC;1290,5 ± 3\n", "--coverage-factor 2");
    same(ONE, "lab,x ± u\nA,10.1 ± 0.2\nB,-10.4 ± 0.3\nC,1290.5 ± 1.5\n", "");
    let g = "x1,u1\n6.6743e-11,1.5e-15\n";
    for text in
        ["6.674 30(15)e-11", "6.674\u{2009}30(15) × 10⁻¹¹", "6.67430(15) x 10^-11", "0.0000000000667430(15)"]
    {
        same(g, &format!("G\n{text}\n"), "");
    }
    for text in ["(6.67430 ± 0.00015)e-11", "6.6743E-11 ± 1.5E-15", "(6.674 30 ± 0.000 15) · 10−11"] {
        same(g, &format!("G\n{text}\n"), "--coverage-factor 1");
    }
    close("x1,u1\n0.41,0.05\n0.5,0.13\n", "lab,R\nA,0.41 ± 0.04 ± 0.03\nB,0.50(12)(5)\n", "");
    same(TWO, "lab,Cu,Mn,r\nLabA,1950(12),48.2(4),0.5\nLabB,–,47.1(6),–\nLabC,1940(20),47.9(5),-0.25\n", "");
}

#[test]
fn text_from_a_pdf() {
    let text = "Table 2\nLaboratory\tx / (mg/kg)\tu / (mg/kg)\tνeff\nLab A\t10.1*\t2 × 10⁻¹\t∞\nLab B\t−10.4\t3e−1\t—\n\
                Lab C\t1\u{202F}290.5\t1.5\t12\n* corrected after the deadline\n";
    let (spec, reading) = read(text, "");
    assert_eq!((numbers(&spec), labels(&spec)), (numbers(&read(ONE, "").0), vec!["Lab A", "Lab B", "Lab C"]));
    assert_eq!(warnings(&reading), ["line 3, column 2: the footnote mark in \"10.1*\" was ignored."]);
    assert_eq!(reading.cells("line", "line"), ["1", "6"]);
    same(ONE, "lab x u\nA 10.1 0.2\nB –10.4 0.3\nC 1\u{A0}290.5 1.5\n", "");
    same(
        ONE,
        "Lab name   value    u\n--------   -----   ---\nLab 1   10.1   0.2\nLab 2  -10.4   0.3\nLab 3  1 290.5  1.5\n",
        "",
    );
    same(
        ONE,
        "| lab | x | u |\n|---|--:|--:|\n| A | 10.1 | 0.2 |\n| B | -10.4 | 0.3 |\n| C | 1290.5 | 1.5 |\n",
        "",
    );
}

#[test]
fn european_spreadsheet() {
    let bytes = b"Ringversuch 2024;;\r\n;;\r\nLabor;Wert (\xB5g);u\r\nM\xFCller;10,1;2,0E-01\r\nB;-10,4;0,3\r\nC;1.290,5;1,5\r\n;;\r\n";
    let error = try_read(bytes, "").unwrap_err();
    assert!(
        error.message().starts_with("line 3") && error.message().contains("--encoding windows-1252"),
        "{error}"
    );
    let (spec, _) = try_read(bytes, "--encoding windows-1252").unwrap();
    assert_eq!(numbers(&spec), numbers(&read(ONE, "").0));
    assert_eq!((labels(&spec)[0], outcomes(&spec)[0].1), ("Müller", "µg"));
    same(ONE, "lab,x,u\nA,\"10,1\",\"0,2\"\nB,\"-10,4\",\"0,3\"\nC,\"1290,5\",\"1,5\"\n", "");
    same("x1,u1\n1.234,0.012\n", "x;u\n1,234;0,012\n", "");
    same("x1,u1\n1.234,2\n", "x;u\n1,234;2\n", "--decimal comma");
    same("x1,u1\n1234,2\n", "x;u\n1,234;2\n", "--decimal point");
}

#[test]
fn untidy_tables() {
    same(ONE, "sep=;\n;;;\n;study;;x1;u1;\n;LabA;;10.1;0.2;\n\n;LabB;;-10.4;0.3;\n;LabC;;1290.5;1.5;\n", "");
    same(
        ONE,
        "u1 , x1 , Study\n0.2, 10.1, \"Smith, J.\"\n0.3, -10.4, \"Old\" method\n1.5, 1290.5, \"a\nb\"",
        "",
    );
    same(ONE, &ONE.replace("LabB", "study,x1,u1\nLabB"), "");
    same(ONE, &format!("Year,2024\n{ONE}Source: annual report, page 12\n"), "");
    same(ONE, &ONE.replace("study,x1,u1", "Wer,Was,Wie genau"), "--columns lab,x,u");
    same(ONE, &format!("{ONE}Exported on,2024-01-02\n"), "");
    let (spec, reading) = read(&ONE.replace("LabB", "LabX,NA,NA\nLabB"), "");
    assert_eq!(spec.studies().len(), 3);
    assert_eq!(warnings(&reading), ["line 3 holds no result and was left out: \"LabX,NA,NA\""]);
}

#[test]
fn dashes_in_a_row_of_units_are_no_header() {
    same("x,u\n1,2", "lab,PCB (ng/g),u,dof\n,-,-,-\nA,1,2,4", "");
    same("x,u\n1,2", "lab,value,-,+\nA,1,2,2", "");
}
