//! The HTML reports. `tests/browser` looks at their layout.

use std::fs;

use crate::common::{HYPERTENSION, Run, fit, folder, mvrem, number, run};

const AWKWARD: &str = include_str!("../data/awkward_labels.csv");

/// The page, and the run that wrote it.
#[track_caller]
fn report(name: &str, table: &str, flags: &str) -> (String, Run) {
    let folder = folder(&format!("report-{name}"));
    let arguments = ["fit", "-", "--report", "a page.html"].into_iter().chain(flags.split_whitespace());
    let run = run(mvrem().current_dir(&folder).args(arguments), table).done();
    let page = fs::read_to_string(folder.join("a page.html")).unwrap();
    assert!(!page.contains("NaN") && !page.contains(",inf") && !page.contains("\"inf"), "{name}");
    (page, run)
}

/// Every piece of the text that lies between `start` and the next `end`.
fn between<'a>(text: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    text.split(start).skip(1).map(|rest| rest.split_once(end).unwrap().0).collect()
}

fn section<'a>(page: &'a str, id: &str) -> &'a str {
    between(page, &format!("<section id=\"{id}\">"), "</section>")[0]
}

fn pictures<'a>(page: &'a str, id: &str) -> Vec<&'a str> {
    between(section(page, id), "<svg xmlns", "</svg>")
}

fn attribute(element: &str, name: &str) -> f64 {
    between(element, &format!(" {name}=\""), "\"")[0].parse().unwrap()
}

/// The points of the first path with this attribute.
fn path(picture: &str, with: &str) -> Vec<(f64, f64)> {
    let path = between(picture, "<path d=\"M", ">").into_iter().find(|path| path.contains(with)).unwrap();
    let points =
        path.split_once('"').unwrap().0.split([' ', 'M']).map(|point| point.split_once(',').unwrap());
    points.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect()
}

/// Reads a pixel off an axis as a person would: from the labels of its ticks.
fn scale(picture: &str, anchor: &str, coordinate: &str) -> impl Fn(f64) -> f64 + use<> {
    let tick = |text: &str| {
        let (attributes, label) = text
            .split_once('>')
            .filter(|(attributes, _)| attributes.ends_with(&format!("anchor=\"{anchor}\"")))?;
        let value = label.replace('−', "-").parse::<f64>().ok()?;
        // A label's baseline lies below its tick.
        Some((attribute(attributes, coordinate) - if coordinate == "y" { 3.85 } else { 0.0 }, value))
    };
    let without_studies: String =
        picture.split("<g>").map(|part| part.rsplit("</g>").next().unwrap()).collect();
    let ticks: Vec<_> = between(&without_studies, "<text", "</text>").into_iter().filter_map(tick).collect();
    let (first, second) = (ticks[0], ticks[1]);
    move |pixel| first.1 + (pixel - first.0) / (second.0 - first.0) * (second.1 - first.1)
}

/// A table of one outcome.
fn one_outcome(rows: impl IntoIterator<Item = (f64, f64)>) -> String {
    let row = |(number, (x, u)): (usize, (f64, f64))| format!("L{number},{x:e},{u:e}\n");
    format!("study,x1,u1\n{}", (1..).zip(rows).map(row).collect::<String>())
}

#[test]
fn the_page_holds_the_results_of_the_text_and_changes_nothing_else() {
    let (page, run) = report("parts", HYPERTENSION, "--draws 1000 --seed 5");
    let ids = ["result", "studies", "pairs", "equivalence", "input", "appendix"];
    assert_eq!(between(&page, "<section id=\"", "\""), ids);
    assert_eq!(ids.map(|id| pictures(&page, id).len()), [0, 4, 1, 2, 0, 18]);
    assert_eq!(run.stdout, fit(HYPERTENSION, "--draws 1000 --seed 5").done().stdout);
    let numbers = run
        .stdout
        .lines()
        .filter(|line| line.starts_with("  ") && line.contains("   ") && !line.contains('%'))
        .flat_map(str::split_whitespace);
    let numbers: Vec<_> = numbers.filter(|word| word.parse::<f64>().is_ok()).collect();
    assert!(numbers.len() > 100);
    for number in numbers {
        assert!(page.contains(&format!(">{number}</td>")), "{number}");
    }
    assert!(section(&page, "appendix").contains("<td>-6.01</td><td>1.77</td><td>0.59</td>"));
    assert!(section(&page, "input").contains("mvrem fit - --draws 1000 --seed 5 --report report.html"));
    assert_eq!(report("parts", HYPERTENSION, "--draws 1000 --seed 5").0, page);
}

#[test]
fn the_plots_show_the_numbers_of_the_json() {
    let (page, run) = report("geometry", HYPERTENSION, "--draws 1000 --json");
    let json = run.json();
    let near = |shown: f64, value: f64| assert!((shown - value).abs() < 0.04, "{shown} for {value}");
    let ends = |picture: &str, within: &str, with: &str| {
        let (x, points) = (scale(picture, "middle", "x"), path(within, with));
        (x(points[0].0), x(points[1].0))
    };
    let (mu, tau) = (&json["variables"]["mu[2]"], number(&json["variables"]["tau[2]"]["median"]));
    let (forest, degrees) = (pictures(&page, "studies")[1], pictures(&page, "equivalence")[1]);
    let degree = |key: &str| number(&json["equivalence"][1][key][1]);
    for (picture, pen, value, half) in [
        (forest, "2.8", -7.87, 1.44),
        (forest, "0.9", -7.87, tau.hypot(1.44)),
        (degrees, "2.8", degree("d"), degree("expanded_without_dark")),
        (degrees, "0.9", degree("d"), degree("expanded")),
    ] {
        let (low, high) =
            ends(picture, between(picture, "<title>2</title>", "</g>")[0], &format!("width=\"{pen}\""));
        near(low, value - half);
        near(high, value + half);
    }
    let (low, high) = ends(forest, forest, "#e0eef7");
    near(low, number(&mu["lower"]));
    near(high, number(&mu["upper"]));
}

#[test]
fn the_drawn_region_holds_its_share_of_the_draws() {
    let (page, _) = report("region", HYPERTENSION, "--draws 1000 --level 0.8");
    let saved = folder("report-draws").join("draws.csv");
    run(mvrem().args(["fit", "-", "--draws", "1000", "--save-draws"]).arg(&saved), HYPERTENSION).done();
    let picture = pictures(&page, "pairs")[0];
    let (x, y) = (scale(picture, "middle", "x"), scale(picture, "end", "y"));
    let corners: Vec<_> =
        path(picture, "#b5d6ea").into_iter().map(|corner| (x(corner.0), y(corner.1))).collect();
    let is_inside = |row: &csv::StringRecord| {
        let [x, y] = [3, 4].map(|column| row[column].parse::<f64>().unwrap());
        let is_left = |side: &[(f64, f64)]| {
            (side[1].0 - side[0].0) * (y - side[0].1) >= (side[1].1 - side[0].1) * (x - side[0].0)
        };
        corners.windows(2).all(is_left)
    };
    let inside =
        csv::Reader::from_path(saved).unwrap().records().map(Result::unwrap).filter(is_inside).count();
    // The region comes from these very draws, so only the rounding of pixels is left.
    assert!(inside.abs_diff(3200) < 30, "{inside}");
}

#[test]
fn outcomes_with_one_unit_have_one_scale_and_all_ellipses_one_level() {
    let (page, _) = report("scales", HYPERTENSION, "--draws 300 --level 0.8");
    let picture = pictures(&page, "pairs")[0];
    let (x, y) = (scale(picture, "middle", "x"), scale(picture, "end", "y"));
    assert!(((x(100.0) - x(0.0)) / (y(0.0) - y(100.0)) - 1.0).abs() < 0.01);
    // The most precise laboratory is drawn first, and 1.794² is the 80 % point of χ² with two degrees of freedom.
    let across: Vec<f64> = path(picture, "#8a929b").into_iter().map(|corner| x(corner.0)).collect();
    let reach = across[0] - across.iter().copied().fold(f64::INFINITY, f64::min);
    let stated =
        HYPERTENSION.lines().skip(1).map(|line| line.split(',').nth(3).unwrap().parse::<f64>().unwrap());
    assert!((reach / 2.0 / stated.fold(f64::INFINITY, f64::min) - 1.794).abs() < 0.1, "{reach}");
}

#[test]
fn a_spectrum_is_drawn_along_its_outcomes_and_the_rest_is_an_appendix() {
    for flags in ["--separately", "--structure diagonal --correlation 0 --draws 300 --no-leave-one-out"] {
        let (page, _) = report("spectrum", include_str!("../../examples/spectrum.csv"), flags);
        assert_eq!(["studies", "equivalence"].map(|id| pictures(&page, id).len()), [1, 6], "{flags}");
        assert_eq!(section(&page, "equivalence").matches("on its own</th><th>").count(), 1, "{flags}");
        let body = page.split_once("<section id=\"input\">").unwrap().0.split_once("<body>").unwrap().1;
        assert!(!body.contains("Bilateral") && !body.contains("_rel") && page.contains("<details>"));
    }
}

#[test]
fn labels_stay_text() {
    let table = AWKWARD
        .replace("x1,x2,u1,u2,r12", "<i>a (<u>),b\"c,u(<i>a),u(b\"c),r12")
        .replace("Far out", "Far\u{202e}out");
    let (page, _) = report("labels", &table, "--draws 300 --true-values --bilateral-all --frequentist");
    let known = "!DOCTYPE html head meta link title style body header nav section h1 h2 h3 p a b bdi span div ul li pre \
                 details summary dl dt dd table thead tbody tr th td figure figcaption svg g path circle text";
    for tag in between(&page, "<", ">") {
        let name = tag.trim_start_matches('/').split(' ').next().unwrap();
        assert!(known.split(' ').any(|known| known == name) && !tag.contains('<'), "<{tag}>");
    }
    assert_eq!(page.matches("<svg").count(), page.matches("</svg>").count());
    for id in ["studies", "equivalence", "appendix"] {
        for text in
            ["&lt;script&gt;alert(1)&lt;/script&gt;", "&quot;&amp;amp;&quot;", "=SUM(A1:A9)", "&lt;i&gt;a"]
        {
            assert!(section(&page, id).contains(text), "{text} in {id}");
        }
    }
    assert!(!page.contains('\u{202e}'));
    for part in ["runs) #4<", "runs) #5<", "not reported", "off scale", "− 6.6743e-11) / (10⁻"] {
        assert!(section(&page, "studies").contains(part), "{part}");
    }
}

#[test]
fn huge_uncertainties_are_cut_and_flatten_nothing() {
    let ordinary = [(9.0, 0.5), (10.0, 0.3), (11.0, 0.6), (10.4, 0.2), (9.7, 0.4)];
    for huge in [1, 8] {
        let table = one_outcome(ordinary.into_iter().chain(vec![(10.2, 1e7); huge]));
        let (page, _) = report("huge", &table, "--draws 300");
        for id in ["studies", "equivalence"] {
            let picture = pictures(&page, id)[0];
            let markers: Vec<f64> =
                between(picture, "<circle", ">").iter().map(|circle| attribute(circle, "cx")).collect();
            assert!(markers[2] - markers[0] > 150.0, "{markers:?}");
            assert_eq!(picture.matches("class=\"arrow\"").count(), 2 * huge);
        }
    }
}

#[test]
fn what_is_left_out_is_said() {
    let many = one_outcome((0..1200).map(|i| (f64::from(i).sin(), 0.3)));
    let (page, _) = report("many", &many, "--frequentist-only");
    assert_eq!(between(&page, "<section id=\"", "\""), ["result", "studies", "input", "appendix"]);
    assert_eq!(pictures(&page, "studies").concat().matches("<circle").count(), 500);
    for part in ["Only 500 of the 1200 results", "250 first of 1200 rows", "the REML estimate"] {
        assert!(page.contains(part), "{part}");
    }

    let (page, _) =
        report("family", HYPERTENSION, "--family power-exponential --shape 0.7 --draws 300 --chains 17");
    assert!(!page.contains("id=\"equivalence\""));
    assert!(
        section(&page, "result").contains("no degree of equivalence")
            && page.contains("first 16 of the 17 chains")
    );

    let (page, _) = report("few", &one_outcome([(1.0, 0.1), (2.0, 0.1)]), "--draws 300");
    assert!(section(&page, "result").contains("too few laboratories for a standard uncertainty"));
    assert!(!section(&page, "studies").contains("reference value ± u"));
}

#[test]
fn degenerate_input_still_gives_a_page() {
    for (table, flags) in [
        (one_outcome([(0.0, 1.0); 4]), "--draws 4 --chains 1"),
        (one_outcome([(5.0, 1e-12); 4]), "--frequentist-only"),
        (one_outcome([(1e120, 1e119), (-1e120, 1e119), (0.0, 1e118)]), "--draws 100 --level 0.999999"),
        (one_outcome([(1e-120, 1e-121), (2e-120, 1e-121), (0.0, 1e-122)]), "--draws 100 --level 0.01"),
    ] {
        assert_eq!(pictures(&report("degenerate", &table, flags).0, "studies").len(), 1);
    }
}

#[test]
fn overlays_add_curves_and_keep_their_warnings_apart() {
    let flags = "--draws 500 --warmup 300 --overlay-sampler gibbs,collapsed,gibbs --overlay-prior jeffreys";
    let (page, run) = report("overlays", HYPERTENSION, flags);
    for picture in pictures(&page, "appendix").into_iter().filter(|picture| picture.contains("Density of")) {
        let curves: std::collections::HashSet<_> = between(picture, "<path d=\"", ">")
            .into_iter()
            .filter(|path| path.contains("width=\"1.4\""))
            .map(|path| path.split('"').next())
            .collect();
        assert_eq!(curves.len(), 4);
    }
    let warning = "overlay (gibbs sampler, jeffreys prior): ";
    assert!(run.stderr.contains(warning) && section(&page, "appendix").contains(warning));
    assert!(
        !section(&page, "result").contains(warning)
            && section(&page, "result").contains("warnings of their own")
    );

    let (page, _) = report("refused", AWKWARD, "--draws 200 --overlay-sampler gibbs");
    assert!(page.contains("no overlay (gibbs sampler, reference prior): "));
    fit(HYPERTENSION, "--overlay-prior jeffreys").failed(2, &["--report"]);
}

#[test]
fn it_replaces_no_input_and_leaves_nothing_after_a_refusal() {
    let folder = folder("report-files");
    fs::write(folder.join("in.csv"), HYPERTENSION).unwrap();
    let fit = |flags: &str| {
        run(mvrem().current_dir(&folder).arg("fit").args(flags.split(' ')), "study,x1,u1\nA,1,1\n")
    };
    fit("in.csv --report in.csv").failed(1, &["--report", "also an input"]);
    fit("in.csv --report out --save-draws out").failed(1, &["--report", "another output"]);
    fit("- --report page.html").failed(1, &[]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(folder.join("in.csv")).unwrap(), HYPERTENSION);
}

#[test]
fn the_study_draws_its_rows_also_from_shards() {
    let folder = folder("report-study");
    let study = |flags: &str| run(mvrem().current_dir(&folder).arg("study").args(flags.split(' ')), "");
    let design =
        "--tau2 2,0.5 --family t --prior reference --sampler gibbs --repetitions 6 --draws 100 --warmup 50";
    let csv = study(&format!("{design} --report whole.html")).done().stdout;
    let page = fs::read_to_string(folder.join("whole.html")).unwrap();
    assert_eq!(["rhat", "coverage", "coverage_beta"].map(|id| pictures(&page, id).len()), [5, 5, 2]);
    let picture = pictures(&page, "rhat")[2];
    let (y, curve) = (scale(picture, "end", "y"), path(picture, "width=\"1.1\""));
    for (tau2, point) in ["0.5", "2"].into_iter().zip(curve) {
        let row =
            csv.lines().find_map(|line| line.split_once(&format!(",{tau2},\"psi[1,1]\",rhat,,"))).unwrap().1;
        let value: f64 = row.split(',').next().unwrap().parse().unwrap();
        assert!((y(point.1) - value).abs() < (y(0.0) - y(1.0)).abs(), "{} for {value}", y(point.1));
    }

    for k in 1..=2 {
        study(&format!("{design} --shard {k}/2 --output {k}")).done();
    }
    study("--merge 1 2 --report merged.html").done();
    assert_eq!(fs::read_to_string(folder.join("merged.html")).unwrap(), page);
    study(&format!("{design} --shard 1/2 --report part.html")).failed(2, &["--report"]);
}

#[test]
fn a_warning_in_the_report_names_no_flag() {
    let (page, run) = report("advice", "lab,x,u\nA,10.1,0.1\nB,10.2,0.1\nC,10.0,0.1\n", "");
    let result = section(&page, "result");
    assert!(run.stderr.contains("--prior half-normal"));
    assert!(result.contains("Use the medians and intervals.") && !result.contains("--prior"));
    assert!(result.contains("posterior median") && !result.contains("The value is the posterior mean"));
}

/// The words that a page shows, but for the command that repeats the run and the file's own headings.
fn words(page: &str) -> String {
    let mut page = between(page, "<body>", "</body>")[0].to_owned() + "<";
    for (start, end) in [("<pre>", "</pre>"), ("<dt>Columns</dt>", "</dd>"), (" columns &quot;", " gave ")] {
        page = page.replace(between(&page, start, end).first().unwrap_or(&start), "");
    }
    [between(&page, ">", "<"), between(&page, "aria-label=\"", "\"")].concat().join(" ")
}

#[test]
fn no_name_that_is_meant_for_programs_reaches_the_report() {
    let rows = |cells: &dyn Fn(f64) -> String, count: u8| -> String {
        (1..=count).map(|i| format!("L{i},{}\n", cells(f64::from(i)))).collect()
    };
    let two = |count| {
        format!("lab,x1,x2,u1,u2,r12\n{}", rows(&|i| format!("{},{},0.3,0.4,0.2", i.sin(), i.cos()), count))
    };
    let one =
        |cells: &dyn Fn(f64) -> String| [1.0, 2.0, 3.0].map(|k| rows(&|i| cells(k + i / 8.0), 5)).concat();
    let groups =
        format!("lab,level,x,u\n{}", one(&|at| format!("{} Hz,{},0.3", at.floor(), (9.0 * at).sin())));
    let readings = format!("lab,x1,x2\n{}", one(&|at| format!("{},{}", (9.0 * at).sin(), (7.0 * at).cos())));
    let repeated =
        format!("lab,x1,x2,u1,u2,r12\n{}", one(&|at| format!("{},{},0.1,0.1,0", at.sin(), at.cos())));
    for (table, flags, wanted) in [
        (two(8), "--combination 1,-1 --derive d=x1/x2 --estimator reml", "d = outcome 1/outcome 2"),
        (two(8), "--estimator common-effect --reference-value x1=0(0.1) --seed 2", "of outcome 1 is given"),
        (
            two(8),
            "--estimator median --separately --true-values --sigma-pt 1 --compare-estimators",
            "outcome 2",
        ),
        (two(8), "--estimator reml --correlation 0.2", "the setting “correlation” was not needed"),
        (two(3), "--separately --expand 2 --exclude L1@x2 --method quadrature", "outcome 2: "),
        (groups, "--by level --estimator reml", "D of L1 along the groups"),
        (readings, "--repeats replicates --estimator reml", "outcome 2 Mandel"),
        (repeated, "--repeats same-laboratory --estimator reml", " in outcome 2, from"),
    ] {
        let shown = words(&report("wording", &table, &format!("{flags} --verbose --draws 200")).0);
        assert!(shown.contains(wanted), "{wanted} with {flags}");
        for name in ["x1", "x2", "--", "_rel"] {
            let place = shown.find(name).map(|at| &shown[shown.floor_char_boundary(at.saturating_sub(60))..]);
            assert!(place.is_none(), "{flags}: {:.120}", place.unwrap());
        }
    }
    // A laboratory keeps any name.
    let page = report("wording", &two(6).replace("L2", "lab x2"), "--estimator reml").0;
    assert!(page.contains(">D(lab x2)<") && page.contains("r with outcome 1"));
}

#[test]
fn groups_go_by_the_heading_of_their_column_and_details_of_many_are_not_printed() {
    let row = |k: u8| format!("L{},{} Hz,{}\n", k % 4, 1 + k / 12, f64::from(k).sin());
    for (groups, is_printed) in [(2, true), (5, false)] {
        let table = format!("lab,frequency,x\n{}", String::from_iter((0..12 * groups).map(row)));
        let flags =
            "--by frequency --repeats replicates --prior half-cauchy --method quadrature --no-leave-one-out";
        let page = report("printed", &table, flags).0;
        let (body, appendix) = page.split_once("<section id=\"appendix\">").unwrap();
        assert!(
            body.contains(">frequency</th>")
                && body.contains(">frequency</text>")
                && !body.contains(">group<")
        );
        for part in ["<h3>Weights", "Mandel's h sets"] {
            assert_eq!([body.contains(part), appendix.contains(part)], [is_printed, !is_printed], "{part}");
        }
    }
}
