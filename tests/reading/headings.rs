//! The headings that laboratories, IsoplotR, metafor and clinical tables use.

use super::{agree, close, included, labels, numbers, outcomes, read, refused, same, try_read, warnings};

const ONE: &str = "x1,u1\n41.3,0.6\n40.1,0.4\n42,0.9\n";
const TWO: &str = "x1,u1,x2,u2,r12\n20,0.1,0.5,0.002,0.9\n25,0.2,0.4,0.001,0.8\n";

/// Each header over these rows gives the numbers of the clean file, to a share of each.
#[track_caller]
fn all_give(clean: &str, rows: &str, flags: &str, share: f64, headers: &[&str]) {
    let wrong = |header: &&str| match try_read(format!("{header}\n{rows}"), flags) {
        Ok((spec, _)) if agree(&spec, &read(clean, "").0, share) => None,
        Ok((spec, _)) => Some(format!("{header} gave {:?}", numbers(&spec))),
        Err(error) => Some(format!("{header}: {error}")),
    };
    let wrong: Vec<String> = headers.iter().filter_map(wrong).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn standard_uncertainties() {
    let headers = "lab,estimate,error|lab,X,sX|lab,X,errX|lab,t,s[t]|lab,t,err[t]|lab,x,s|lab,age,err|study,smd,se|\
                   study,lnOR,lnSE|study,logRR,selogRR|Author,TE,seTE|term,estimate,std.error|lab,Age (Ma),1σ|\
                   lab,Age (Ma),±1s (Ma)|lab,Age,Age error (1σ)|lab,Pb,Pb_err|lab,Pb,PbErr|lab,value,Std. Dev.|\
                   lab,Cu_conc,Cu_unc|lab,Result,Standard deviation|lab,d13C,1SE|\
                   lab,error,u|lab,error,u_error|lab,N,u|lab,mean_value,sd_value|lab,Wert,Fehler|lab,g,SE_g|\
                   lab,Result,Total uncertainty|lab,Result,Measurement error|lab,mass,sigma_mass|lab,y,yerr|\
                   study,cor,se|lab,R (Ω),u|lab,Cu_ppm,err_ppm";
    let headers: Vec<&str> = headers.split('|').collect();
    all_give(ONE, "A,41.3,0.6\nB,40.1,0.4\nC,42,0.9", "", 0.0, &headers);
}

#[test]
fn multiples_of_sigma() {
    let headers = [
        "Age,2σ",
        "Age,±2σ",
        "Age,± 2 sigma",
        "Age,2s",
        "Age,2SE",
        "Age,2σ abs",
        "Age,2σ error",
        "Age,Age_2s",
        "Age,Age_Int2SE",
        "Age,error (2σ)",
        "Age,Age ±2σ",
        "Age,X±2σ",
        "Age,two sigma",
        "Age,err (2s abs)",
    ];
    all_give(ONE, "41.3,1.2\n40.1,0.8\n42,1.8", "", 0.0, &headers);
    same(ONE, "x ± 2σ\n41.3 ± 1.2\n40.1 ± 0.8\n42 ± 1.8", "");
    let headers = [
        "RatioA,X±2σ(%),RatioB,Y±2σ(%),corr coef",
        "207Pb/235U,2σ %,206Pb/238U,2σ %,Rho",
        "207Pb/235U,±2σ (%),206Pb/238U,±2σ (%),err. corr.",
        "A,%2s,B,%2s,rhoXY",
        "A,err (2σ %),B,err (2σ %),Error correlation",
    ];
    all_give(TWO, "20,1,0.5,0.8,0.9\n25,1.6,0.4,0.5,0.8", "", 1e-14, &headers);
    all_give(
        "x1,u1\n50,1\n20,1",
        "50,2\n20,5",
        "",
        1e-14,
        &[
            "value,RSD (%)",
            "value,%RSD",
            "value,% err",
            "value,CV %",
            "Ratio,err_pct",
            "value,u_percent",
            "value,percent_error",
            "age,age_err_pct",
        ],
    );
    close("x1,u1\n50,1\n20,1", "value,u_rel (1)\n50,0.02\n20,0.05", "");
}

#[test]
fn two_outcomes() {
    let headers = [
        "X,sX,Y,sY,rXY",
        "X,s[X],Y,s[Y],rho",
        "RatioA,seRatioA,RatioB,seRatioB,rXY",
        "Pb207U235,errPb207U235,Pb206U238,errPb206U238,rho_xy",
        "P,errX,Q,errY,correlation coefficient",
        "Cu,error,Mn,error,r",
        "Cu_conc,Cu_unc,Mn_conc,Mn_unc,corr",
        "y1,s1,y2,s2,r12",
        "RatioA,errA,RatioB,errB,rho",
        "Cu_a,u_a,Cu_b,u_b,r",
        "K,err[K],,,\n0.0042,0.00001,,,\nP,errP,Q,errQ,rho",
        "zeta,err\n350,10\nrhoD,err\n1304000,20000\nP,errP,Q,errQ,rho",
    ];
    all_give(TWO, "20,0.1,0.5,0.002,0.9\n25,0.2,0.4,0.001,0.8", "", 0.0, &headers);
    let months = "author,year,eff_month3,eff_month6,var_month3,var_month6\nA,2001,1,2,9,16\n";
    let spec = same("x1,x2,u1,u2,r12\n1,2,3,4,0.5", months, "--correlation 0.5");
    assert_eq!(outcomes(&spec), [("month3", ""), ("month6", "")]);
    same(
        "x1,x2,x3,u1,u2,u3,r12,r13,r23\n1,2,3,2,4,8,0.5,0.25,-0.125\n",
        "A,errA,B,errB,C,errC,rYZ,rXZ,rXY\n1,2,2,4,3,8,-0.125,0.25,0.5\n",
        "",
    );
    let (_, reading) = read(&format!("J,err[J],,,\n0.0076,0.00002,,,\n{TWO}"), "");
    assert_eq!((reading.header_line(), reading.cells("line", "line").join(" ")), ("3".into(), "1 2".into()));
}

#[test]
fn the_value_among_other_numbers() {
    let rows = "A,2001,6,2,41.3,0.6\nB,2004,8,1,40.1,0.4\nC,2006,7,3,42,0.9";
    all_give(
        ONE,
        rows,
        "",
        0.0,
        &["author,year,score,hours,smd,se", "author,year,score,hours,gain,se", "lab,year,loop,n,Pb,u"],
    );
    let rows = "A,20.5,41.3,0.6,1.5\nB,21.5,40.1,0.4,2.5\nC,20.1,42,0.9,0.5";
    all_give(ONE, rows, "", 0.0, &["lab,temperature,Pb,u,D", "study,age,lnOR,se,weight", "lab,x,Cu,u_Cu,y"]);
    let (spec, reading) = read("accredited;Lab;Date;A;u\n1;P;03/02/2011;4413;6\n0;Q;17/09/2012;4471;9\n", "");
    assert_eq!(
        (numbers(&spec), included(&spec)),
        ([4413.0, 36.0, 4471.0, 81.0].map(Some).into(), vec![true; 2])
    );
    assert!(warnings(&reading)[0].contains("Head it include"));
    assert_eq!(reading.unused_columns(), ["accredited", "Date"]);
}

#[test]
fn a_word_with_two_meanings_yields_to_a_plain_one() {
    let rows = "A,41.3,0.6,0.2\nB,40.1,0.4,0.1\nC,42,0.9,0.3";
    all_give(
        ONE,
        rows,
        "",
        0.0,
        &["lab,value,u,error", "lab,x,u,x_error", "lab,x,u,s", "lab,x,u,uA", "lab,x,se,sd"],
    );
    same(ONE, "lab,x,u,stat,syst\nA,41.3,0.6,0.5,0.3\nB,40.1,0.4,0.3,0.3\nC,42,0.9,0.6,0.6", "");
}

#[test]
fn a_column_that_looks_as_much_like_a_result_is_refused() {
    refused(
        "",
        &[
            ("lab,Reported value,bias,u_bias\nA,51.2,0.3,0.1", &["\"Reported value\"", "\"bias\""]),
            ("lab,Pb,temperature,u\nA,51.2,20.5,0.1", &["\"Pb\"", "\"temperature\""]),
            ("lab,size,error,u\nA,50.5,0.5,0.1", &["\"size\"", "\"error\""]),
            ("study,mean,sd,patients\nA,1,2,30", &["spread"]),
            ("study,mean ± SD,n\nA,1 ± 2,30", &["spread"]),
            ("lab,Cu_pct,err_pct\nA,10,2", &["may be relative"]),
        ],
    );
}

#[test]
fn labels_in_any_column() {
    let rows = "\nargon,P1,41.3,0.6\nargon,P2,40.1,0.4\nargon,P3,42,0.9";
    for header in [
        "gas,participant_id,mean_value,sd_value",
        "gas,who,value,u",
        "study,lab,x,u",
        "gas,Laboratory code,x,u",
    ] {
        assert_eq!(labels(&same(ONE, &format!("{header}{rows}"), "")), ["P1", "P2", "P3"], "{header}");
    }
    let from_r = "\"author\",\"mean\",\"SE\"\n\"1\",\"A\",41.3,0.6\n\"2\",\"B\",40.1,0.4\n\"4\",\"C\",42,0.9";
    assert_eq!(labels(&same(ONE, from_r, "")), ["A", "B", "C"]);
    assert_eq!(labels(&same(ONE, &from_r.replace(',', " "), "")), ["A", "B", "C"]);
    assert_eq!(
        labels(&same(ONE, "\"yi\",\"sei\"\n\"A\",41.3,0.6\n\"B\",40.1,0.4\n\"C\",42,0.9", "")),
        ["A", "B", "C"]
    );
    refused(
        "",
        &[
            ("\"lab\",\"x\",\"u\"\n\"A\",41.3,0.6,8\n\"B\",40.1,0.4,9", &["4 cells"]),
            ("lab,x,u\n1,41,3,2\n2,40,1,2\n3,42,5,1", &["4 cells"]),
        ],
    );
}

#[test]
fn components_add_in_quadrature() {
    let (clean, rows) = ("x1,u1\n41.3,0.5\n40.1,1.3", "A,41.3,0.3,0.4\nB,40.1,0.5,1.2");
    let headers = [
        "experiment,value,stat,syst",
        "lab,value,uA,uB",
        "lab,b,uA,uB",
        "lab,value,u_A,u_B",
        "lab,value,Type A,Type B",
        "lab,mass,stat. unc.,syst. unc.",
        "lab,x,u(stat),u(syst)",
        "lab,x,err_stat,err_sys",
        "lab,x,syst1,syst2",
        "lab,x,component,component",
        "lab,Result,Uncertainty (Type A),Uncertainty (Type B)",
    ];
    all_give(clean, rows, "", 1e-15, &headers);
    same("x1,u1\n50,0.5", "x,stat,syst,total\n50,0.3,0.4,0.5", "");
    close("x1,u1\n50,0.5", "x,stat,syst (%)\n50,0.3,0.8", "");
    close("x1,u1\n50,0.5", "x,U_A,U_B,k\n50,0.6,0.8,2", "");
    close(
        "x1,u1,x2,u2,r12\n1,0.5,2,1.3,0",
        "Cu,stat,syst,Mn,stat,syst\n1,0.3,0.4,2,0.5,1.2",
        "--correlation 0",
    );
}

#[test]
fn limits() {
    // 1.959963984540054 is the normal quantile at 0.975.
    let clean = "x1,u1\n0.3,0.2\n-0.05,0.1\n";
    let rows = "A,0.3,-0.0919927969080108,0.6919927969080108\nB,-0.05,-0.2459963984540054,0.1459963984540054";
    let headers = [
        "study,estimate,ci.lb,ci.ub",
        "term,estimate,conf.low,conf.high",
        "study,MD,LCL,UCL",
        "study,effect,Lower limit,Upper limit",
        "study,yi,lb,ub",
        "study,smd,ci_lower,ci_upper",
        "study,mean,LL,UL",
        "study,beta,beta_lower,beta_upper",
    ];
    all_give(clean, rows, "--limits-level 0.95", 1e-12, &headers);
    let headers = [
        "study,x,Lower 95% CI,Upper 95% CI",
        "study,x,L95,U95",
        "term,estimate,2.5 %,97.5 %",
        "study,x,lower95,upper95",
        "study,x,95% CI lower,95% CI upper",
    ];
    all_give(clean, rows, "", 1e-12, &headers);
    for cells in
        ["0.30 (-0.092 to 0.692)", "0.30 [-0.092; 0.692]", "\"0.30 (-0.092, 0.692)\"", "0.30 (−0.092–0.692)"]
    {
        all_give("x1,u1\n0.3,0.2", &format!("A,{cells}"), "", 1e-4, &["study,MD (95% CI)"]);
    }
    all_give("x1,u1\n0.3,0.2", "A,0.30,-0.092 to 0.692", "", 1e-4, &["study,estimate,95% CI"]);
    // The odds ratio e has the limits exp(1 ± 0.98).
    all_give(
        "x1,u1\n1,0.5",
        "A,2.71828,1.02022,7.24261",
        "--log-ratios --limits-level 0.95",
        1e-5,
        &["study,OR,lower,upper"],
    );
    let headers = [
        "value,minus,plus",
        "value,err-,err+",
        "value,u-,u+",
        "value,-1σ,+1σ",
        "value,lower error,upper error",
        "x,err_minus,err_plus",
    ];
    all_give("x1,u1\n10,0.25\n11,0.5", "10,0.2,0.3\n11,-0.5,0.5", "--average-sides", 1e-15, &headers);
    close("x1,u1\n10,0.25", "lab,mass\nA,10 +0.3 -0.2", "--average-sides");
    refused(
        "--limits-level 0.95",
        &[
            ("x,lower,upper\n2.4,1,2.5\n2,1,3", &["--average-sides"]),
            ("x,lower,upper\n2,1,\n2,1,3", &["line 2, column 3"]),
        ],
    );
    refused("--limits-level 0.95 --average-sides", &[("x,lower,upper\n3,1,2.5", &["line 2", "outside"])]);
    refused(
        "--log-ratios --limits-level 0.95 --average-sides",
        &[("OR,lower,upper\n1,0,3", &["positive"]), ("OR,se\n2,1", &["no limits"])],
    );
}

#[test]
fn an_excluded_study_may_be_incomplete() {
    for row in ["D,44.0,", "D,<0.5,0.1"] {
        let text = format!("lab,value,u\nA,41.3,0.6\nB,40.1,0.4\n{row}\nC,42,0.9");
        assert!(try_read(&text, "").is_err());
        same(ONE, &text, "--exclude D");
        assert!(warnings(&read(&text, "--exclude D").1)[0].contains("\"D\" is excluded"));
    }
}

#[test]
fn consensus_builder_settings_with_rows() {
    let (settings, rows) =
        ("NICOB version=1.4\nunits=mg/kg\ncoverage=0.95\n", "A,41.3,0.6\n-B,40.1,0.4\nC,42,0.9\n");
    for lists in ["", "mean=\nse=\n", "lablabels=A,-B,C\nmean=41.3,40.1,42\nse=0.6,0.4,0.9\n"] {
        let spec = same(ONE, &format!("{settings}{lists}{rows}"), "");
        assert_eq!((included(&spec), outcomes(&spec)), (vec![true, false, true], vec![("x1", "mg/kg")]));
    }
    refused("", &[(&format!("{settings}mean=1,2,3\nse=1,1,1\n{rows}"), &["line 6", "not the results"])]);
}

#[test]
fn degrees_of_freedom_are_read_or_refused_under_any_heading() {
    for heading in ["Eff. degrees of freedom", "Effective DoF", "deg. of freedom νeff", "Degrés de liberté"]
    {
        assert_eq!(
            super::dofs(&read(&format!("lab,x,u,{heading}\nA,1,2,7"), "").0),
            [Some(7.0)],
            "{heading}"
        );
    }
    refused("", &[("lab,x,u,Welch degrees of freedom\nA,1,2,7", &["may hold the degrees of freedom"])]);
}

#[test]
fn a_bracket_may_be_part_of_a_name_or_say_which_error_it_is() {
    let text = "lab,Benzo[a]pyrene (ng/g),u,Benzo(k)fluoranthene (ng/g),u\nA,1,2,3,4";
    let spec = read(text, "--correlation 0").0;
    assert_eq!(outcomes(&spec), [("Benzo[a]pyrene", "ng/g"), ("Benzo(k)fluoranthene", "ng/g")]);
    same("x,u\n10,2", "spot,Age,2SE(int)\nA,10,4", "");
    same("x,u\n10,2", "lab,Cs-137,Unc.\n,Bq/kg,Bq/kg (2σ)\nA,10,4", "");
    same("x,u\n3940,20", "lab,Age (yr BP),Error (yr)\nA,3940,20", "");
    refused("", &[("lab,x (m s-1),u (m)\nA,1,2", &["nothing is converted"])]);
}

#[test]
fn labels_that_read_as_headings_do_not_turn_the_table() {
    for letter in ["S", "X", "V"] {
        let rows = (1..=4).map(|i| format!("{letter}{i},0.7102{i},0.00002,180\n"));
        let text = format!(
            "Session,87Sr/86Sr,2SE,Cycles\n{}Average,0.71025,,\n2SD,0.00003,,",
            String::from_iter(rows)
        );
        let spec = read(&text, "--exclude Average --exclude 2SD").0;
        assert_eq!(spec.studies()[3].values(), [0.71024], "{letter}");
    }
    for value in ["value", "Cu"] {
        refused("", &[(&format!("lab,DE,SE,FR\n{value},1,2,5\nu,3,4,6"), &["in rows or in columns"])]);
    }
    same("x,u\n1,2\n2,3\n3,1", "lab,Cu,se\nEST,1,2\nSE,2,3\nDE,3,1", "");
    same("x,u\n1,2\n2,3\n3,1", "lab,Cu,SE\nEST,1,2\nSE,2,3\nDE,3,1", "");
}

#[test]
fn a_relative_uncertainty_may_repeat_the_concise_one() {
    let table =
        |share: &str| format!("lab,G,Rel. std. uncert.\nA,6.672 48(43),6.4e-5\nB,6.674 25(12),{share}");
    same("x,u\n6.67248,0.00043\n6.67425,0.00012", &table("1.8e-5"), "");
    refused("", &[(&table("3.6e-5"), &["column 3"])]);
}

#[test]
fn mu_in_capitals_is_an_expanded_uncertainty() {
    same("x,u\n10,2", "lab,result,MU,k\nA,10,4,2", "");
    refused("", &[("lab,result,MU\nA,10,4", &["coverage factor"])]);
    same("x,u\n10,4", "LAB,MU,SE\nA,10,4", "");
}

#[test]
fn a_last_bracket_does_not_hide_the_units() {
    for header in [
        "lab,Cu,u\n,mg/kg (dry),µg/kg (dry)",
        "lab,x (mg/kg) (dry),u (µg/kg) (dry)",
        "lab,x (g) (net),u (mg) (net)",
    ] {
        refused("", &[(&format!("{header}\nA,10,2"), &["nothing is converted"])]);
    }
    same("x,u\n10,0.2", "lab,x (g) (net),u (%) (net)\nA,10,2", "");
    same("x,u\n10,2", "lab,x (g) (net),u (g) (net)\nA,10,2", "");
    same("x,u\n10,2", "lab,Age (206/238) (Ma),Error (total) (Ma)\nA,10,2", "");
}

#[test]
fn tabs_separate_also_under_a_subheading() {
    let text = "Study\tES\t95% CI\tWeight\nTrials\t\t\t\nAbel 2008\t1\t-1 to 3\t5\nBrown 2010\t2\t0 to 4\t5";
    assert_eq!(labels(&read(text, "").0), ["Abel 2008", "Brown 2010"]);
}

#[test]
fn harmless_words_round_a_table_stay_so() {
    let (clean, rows) = ("x,u\n10.1,0.2\n10.4,0.3", "10.1,0.2\n10.4,0.3");
    same(clean, &format!("Table 1. Errors are 1σ, analytical only\nage,error\n{rows}"), "");
    same(clean, "lab,VALUE,SE\nSigma,10.1,0.2\nMerck,10.4,0.3", "");
    let rows = "1,0.2\n3,0.3\n9,0.2\n2,0.4";
    same(&format!("x,u\n{rows}"), &format!("yi,sei\n{rows}\nRandom-effects model (k = 4)"), "");
}
