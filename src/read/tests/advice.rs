//! Every piece of advice is followed to the letter, and must give the studies that its condition describes.

use super::{agree, included, labels, numbers, outcomes, read, try_read, warnings};

/// The flags of each choice in a message, which run from `--` to the next word that is no flag or value.
fn choices(message: &str) -> Vec<String> {
    let mut choices: Vec<Vec<&str>> = Vec::new();
    let (mut words, mut is_open) = (message.split(' '), false);
    while let Some(word) = words.next() {
        let is_flag = word.starts_with("--") && !word.ends_with([':', '.', ',']);
        if is_flag && !is_open {
            choices.push(Vec::new());
        }
        is_open = is_flag;
        if let Some(choice) = choices.last_mut().filter(|_| is_flag) {
            choice.push(word);
            choice.extend(
                (!["--log-ratios", "--average-sides"].contains(&word)).then(|| words.next().unwrap()),
            );
        }
    }
    choices.iter().map(|words| words.join(" ")).collect()
}

/// The table is refused, and its choices give these clean tables in turn.
#[track_caller]
fn leads_to(text: &str, flags: &str, clean: &[&str]) {
    let error = try_read(text, flags).map(|(spec, _)| numbers(&spec)).expect_err(text);
    let mut choices = choices(error.message());
    choices.retain(|choice| choice != flags);
    assert!(choices.len() >= clean.len(), "{error}");
    let lines = choices.iter().filter(|choice| choice.starts_with("--columns")).count();
    assert!(lines <= clean.len(), "a line is not followed: {error}");
    for (choice, clean) in choices.iter().zip(clean) {
        let spec = read(text, &format!("{flags} {choice}")).0;
        assert!(
            agree(&spec, &read(clean, "--correlation 0").0, 1e-12),
            "{error}\n{choice} gave {:?}",
            numbers(&spec)
        );
    }
}

#[test]
fn which_column_holds_the_values() {
    let text = "Team,Result,uCal,bCal,Noise\nA,51.2,0.3,0.4,1.2\n";
    leads_to(text, "", &["x,u\n51.2,1.3", "x,u\n51.2,0.3"]);
    leads_to(&text.replace("Result", "Pb"), "", &["x,u\n51.2,1.3", "x,u\n51.2,0.3"]);
    leads_to(
        "lab,Result,recovery,u_recovery,U,k\nA,51.2,0.9,0.1,3,2",
        "",
        &["x,u\n51.2,1.5", "x,u\n0.9,0.1"],
    );
    leads_to("lab,Pb,blank,u\nA,10.1,5.2,0.4", "", &["x,u\n5.2,0.4", "x,u\n10.1,0.4"]);
    leads_to(
        "lab,result,blank,u_blank\nA,10.1,5.2,0.4",
        "",
        &["x,u\n10.1,5.2", "x,u\n10.1,5.215361924162119", "x,u\n5.2,0.4"],
    );
    leads_to("study,x,lnOR,se\nA,3,0.5,0.2", "", &["x,u\n0.5,0.2", "x,u\n3,0.2"]);
    leads_to("Wer,Was,Wie genau\nA,10.1,0.4", "", &["x,u\n10.1,0.4"]);
    leads_to("1,10.1,2\n2,10.4,3", "", &["x,u\n10.1,2\n10.4,3", "x,u\n1,10.1\n2,10.4"]);
}

#[test]
fn which_columns_hold_the_uncertainty() {
    leads_to("lab,value,width\nA,10,0.4", "", &["x,u\n10,0.4"]);
    leads_to("lab,value,width 2σ (%)\nA,10,4", "", &["x,u\n10,0.2"]);
    leads_to("lab,value,stat\nA,10,0.4", "", &["x,u\n10,0.4"]);
    leads_to("lab,value,u_char,u_hom\nA,10,0.3,0.4", "", &["x,u\n10,0.5", "x,u\n10,0.3"]);
    leads_to("lab,value,u,se\nA,10,0.3,0.4", "", &["x,u\n10,0.3", "x,u\n10,0.4", "x,u\n10,0.5"]);
    leads_to("lab,value,u1,u2\nA,10,0.3,0.4", "", &["x,u\n10,0.5", "x,u\n10,0.3"]);
    leads_to("lab,value,se,syst\nA,10,0.3,0.4", "", &["x,u\n10,0.5", "x,u\n10,0.3"]);
    leads_to("lab,value,stat,syst,PDF\nA,10,0.3,0.4,1.2", "", &["x,u\n10,1.3", "x,u\n10,1.2", "x,u\n10,0.5"]);
    leads_to("lab,value,sd,2SE\nA,10,0.4,0.6", "", &["x,u\n10,0.3", "x,u\n10,0.5", "x,u\n10,0.4"]);
    leads_to("study,x1,x2,u1\nA,1,2,0.1", "", &["x,u\n1,0.1"]);
    let triangle = "y1,y2,y3,V1,V2,V3,V4,V5,V6\n1,2,3,4,1,9,16,2,64";
    leads_to(
        triangle,
        "",
        &[
            "y1,y2,y3,V11,V12,V13,V22,V23,V33\n1,2,3,4,1,9,16,2,64",
            "y1,y2,y3,V11,V12,V22,V13,V23,V33\n1,2,3,4,1,9,16,2,64",
        ],
    );
}

#[test]
fn advice_keeps_what_the_heading_said() {
    leads_to("lab,value (%),U (%) (k=2)\nA,50,4", "", &["x,u\n50,1", "x,u\n50,2"]);
    leads_to("lab,R (Ω),2σ (ppm)\nA,100,20", "", &["x,u\n100,0.001", "x,u\n100,10"]);
    leads_to("lab,value,U_rel,k\nA,50,0.4,2", "", &["x,u\n50,0.1", "x,u\n50,0.00001", "x,u\n50,10"]);
    leads_to("lab,value,u (%),k\nA,50,4,2", "", &["x,u\n50,1", "x,u\n50,2"]);
    leads_to("lab,value,u (mm)\nA,50,0.4", "", &["x,u\n50,0.4"]);
    leads_to("lab,Pb,blank,2σ (%)\nA,50.5,20.5,4", "", &["x,u\n20.5,0.41", "x,u\n50.5,1.01"]);
    leads_to(
        "lab,Pb,blank,stat,syst (%)\nA,40.0,80.0,0.6,1",
        "",
        &["x,u\n80,1", "x,u\n40,0.7211102550927979"],
    );
    leads_to("lab,Pb,blank,lower (k=2),upper (k=2)\nA,10.0,10.0,9,11", "", &["x,u\n10,0.5", "x,u\n10,0.5"]);
    let text = "A (g),2σ %,B (kg),2σ %,fit\n20,1,0.5,0.8,0.9";
    leads_to(text, "", &["x1,u1,x2,u2,r12\n20,0.1,0.5,0.002,0.9"]);
    let advice = &choices(try_read(text, "").unwrap_err().message())[0];
    assert_eq!(outcomes(&read(text, advice).0), [("A", "g"), ("B", "kg")]);
    assert!(warnings(&read(text, "--columns x1,u1,x2,u2,r12").1)[0].contains("2σ %"));
}

#[test]
fn a_correlation_is_not_dropped() {
    let clean = ["x1,u1,x2,u2,r12\n1,2,3,4,0.5", "x1,u1,x2,u2,r12\n1,2,3,4,0.25"];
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
        if try_read(&text, "--correlation 0.25").is_ok() {
            assert!(agree(&read(&text, "--correlation 0.25").0, &read(clean[0], "").0, 0.0), "{heading}");
        } else {
            leads_to(&text, "--correlation 0.25", &clean);
        }
    }
    let three = "x1,u1,x2,u2,x3,u3,r\n1,2,3,4,5,6,0.5";
    assert!(try_read(three, "--correlation 0").unwrap_err().message().contains("column 7"));
}

#[test]
fn a_standard_deviation_beside_a_count() {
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
        leads_to(&format!("lab,{header}\nA,3.1,4,100"), "", &["x,u\n3.1,0.4", "x,u\n3.1,4"]);
    }
    let text = "study,y1,sd1,n1,y2,sd2,n2\nA,3.1,4,100,5.2,3,36";
    leads_to(text, "--correlation 0", &["x1,u1,x2,u2\n3.1,0.4,5.2,0.5", "x1,u1,x2,u2\n3.1,4,5.2,3"]);
    leads_to("lab,value,u\nA,1,4\nA,7,4", "--repeats replicates", &["x,u\n4,5", "x,u\n4,3"]);
}

#[test]
fn limits_and_dates() {
    let level = "x,u\n1,0.510213456924654";
    leads_to("estimate,ci.lb,ci.ub\n1,0,2", "", &[level]);
    leads_to("value,minus,plus\n1,0.2,0.4", "", &["x,u\n1,0.3"]);
    leads_to("OR,lower (k=2),upper (k=2)\n1.000,0.250,4.000", "", &["x,u\n0,0.6931471805599453"]);
    let both = try_read("x,lower,upper\n1.000,0.250,4.000", "").unwrap_err();
    assert_eq!(choices(both.message()), ["--limits-level 0.95", "--log-ratios"]);

    let text = "x,u,date\n1,1,03/02/2011\n2,1,04/02/2011";
    let error = try_read(text, "--covariate date").unwrap_err();
    for (choice, day) in choices(error.message()).iter().zip(["2011-02-03", "2011-03-02"]) {
        let (spec, reading) = read(text, &format!("--covariate date {choice}"));
        assert_eq!(reading.covariates[0].show(spec.covariate_values(0).unwrap()[0]), day);
        assert!(error.message().contains(&format!("{choice} for {day}")));
    }
}

#[test]
fn labels_that_repeat_and_columns_that_include() {
    let text = "lab,gas,value,u\nA,argon,1,2\nA,neon,3,4\nB,argon,5,6\n";
    let all = choices(try_read(text, "").unwrap_err().message());
    assert_eq!(all[..2], ["--repeats independent", "--repeats same-laboratory"]);
    assert_eq!(labels(&read(text, &all[0]).0), ["A", "A", "B"]);
    assert_eq!(
        outcomes(&read(text, &format!("{} --correlation 0", all[3])).0),
        [("argon", ""), ("neon", "")]
    );
    leads_to("lab,value\nA,1\nA,7\n", "", &["x,u\n4,3"]);
    leads_to("lab,rep1,rep2\nA,1,7\n", "", &["x,u\n4,3"]);
    for (heading, expected) in [("KCRV", [true, false]), ("outlier", [false, true])] {
        let text = format!("lab,value,U (k=2),{heading}\nA,1,2,1\nB,3,4,0\n");
        let (before, reading) = read(&text, "");
        let after = read(&text, &choices(&warnings(&reading)[0])[0]).0;
        assert_eq!((numbers(&after), included(&after)), (numbers(&before), expected.into()));
    }
}

#[test]
fn degrees_of_equivalence_beside_the_results() {
    for header in ["NMI,xi,ui,Di,Ui (k=2)", "lab,value,u,D,U_D (k=2)"] {
        let text = format!("{header}\nA,51.2,0.3,0.4,1.2\n");
        leads_to(&text, "--correlation 0", &["x,u\n51.2,0.3", "x1,x2,u1,u2\n51.2,0.4,0.3,0.6"]);
    }
    let long = "lab,measurand,value,u,D,U_D\nA,Cu,1,2,3,4\nA,Mn,5,6,7,8\n";
    let advice = try_read(long, "").map(drop).unwrap_err();
    assert!(advice.message().contains("--columns study,outcome,x,u,_,_ "), "{advice}");
}

#[test]
fn an_uncertainty_that_is_no_plain_number_is_named_and_not_dropped() {
    for (text, cell) in [
        ("lab,x,uA,uB\nA,1,0.1,0.2 K\n", "\"0.2 K\""),
        ("lab,x,error\nA,1,0.1 mg\n", "\"0.1 mg\""),
        ("lab,x,stat,syst\nA,1,0.1,+0.2 -0.1\n", "\"+0.2 -0.1\""),
        ("study,estimate,ci.lb,ci.ub\nA,0.3,(0.1),0.7\nB,(0.1),(0.3),0.1\nC,1,(1),3\n", "\"(0.1)\""),
    ] {
        let error = try_read(text, "").map(drop).unwrap_err();
        assert!(error.message().contains(cell) && choices(error.message()).is_empty(), "{error}");
    }
    leads_to("lab,x,stat,syst,lumi\nA,1,0.3,0.4,<0.1\n", "", &["x,u\n1,0.5"]);
}
