//! The words that headings are made of, in lower case and without blanks or punctuation.

/// How an uncertainty is stated. Of several columns for one value, the earliest kind is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// u
    Standard,
    /// u²
    Variance,
    /// Just "uncertainty", or concise notation: u, unless a coverage factor is given.
    Unstated,
    /// U = k u, or a number after ±, which may be.
    Expanded,
    /// 2σ or 3σ
    Multiple(u8),
}

/// One of the numbers that enclose a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    Lower,
    Upper,
    /// Both limits in one cell.
    Interval,
    /// The distance to the lower limit.
    Minus,
    Plus,
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The study's label. Of several such columns, that of the lowest rank is used.
    Label(usize),
    /// The outcome that a row is about, in long form.
    Outcome,
    Unit,
    Value,
    Uncertainty(Kind),
    Component(Kind),
    Bound(Bound),
    Covariance,
    Correlation,
    Factor,
    Dof,
    /// How many replicates there were.
    Count,
    /// Which replicate a row is.
    Replicate,
    Include,
    Exclude,
}

impl Role {
    /// Whether it says how well a value is known.
    pub fn is_uncertain(self) -> bool {
        matches!(self, Self::Uncertainty(_) | Self::Component(_) | Self::Bound(_))
    }
}

/// Words with blanks between them.
pub struct Words {
    list: &'static str,
    /// A bit for the hash of each word. A table may have 30 000 headings, and this settles most searches at once.
    hashes: [u64; 16],
}

impl Words {
    pub const fn new(list: &'static str) -> Self {
        let (bytes, mut hashes, mut hash, mut at) = (list.as_bytes(), [0; 16], 0, 0);
        while at <= bytes.len() {
            if at == bytes.len() || bytes[at] == b' ' {
                hashes[hash / 64] |= 1 << (hash % 64);
                hash = 0;
            } else {
                hash = next_hash(hash, bytes[at]);
            }
            at += 1;
        }
        Self { list, hashes }
    }

    pub fn has(&self, word: &str) -> bool {
        let hash = word.bytes().fold(0, next_hash);
        self.hashes[hash / 64] >> (hash % 64) & 1 == 1 && self.list.split(' ').any(|known| known == word)
    }
}

const fn next_hash(hash: usize, byte: u8) -> usize {
    (31 * hash + byte as usize) % 1021
}

/// The rank of `participant_id` and its like, and that of words such as `sample` that may head other things.
pub const COMPOUND_LABEL: usize = 3;
pub const LOOSE_LABEL: usize = 4;

const MAX_WORD_BYTES: usize = 60;

/// What may stand between a word and the outcome that it is about.
pub const JOINERS: [char; 6] = [' ', '_', '.', '-', ',', ':'];

/// The words that can hardly mean anything else.
static PLAIN: [(Role, Words); 17] = [
    (
        Role::Label(0),
        Words::new(
            "study studies lab labs laboratory laboratories labor laboratoire laboratorio label labels lablabels \
             participant institute institution nmi labname labid labcode labno labnr teilnehmer \
             studyid studlab slab studie étude",
        ),
    ),
    (Role::Label(1), Words::new("trial cohort experiment")),
    (Role::Label(2), Words::new("name author authors id")),
    (
        Role::Outcome,
        Words::new("outcome measurand analyte quantity element endpoint variable messgröße mesurande"),
    ),
    (Role::Unit, Words::new("unit units einheit unité unidad")),
    (
        Role::Value,
        Words::new(
            "x xi xlab y yi b value values measuredvalue measuredvalues result results mean estimate est effect \
             effectsize wert messwert ergebnis mittelwert valeur résultat valor resultado valore",
        ),
    ),
    (
        Role::Uncertainty(Kind::Standard),
        Words::new(
            "u ui uc ulab se sei sem sd stderr stderror standarderror stdunc stduncertainty standardunc \
             standarduncertainty standarduncertainties combinedstandarduncertainty combineduncertainty sigma σ \
             standardunsicherheit standardmessunsicherheit incertitudetype",
        ),
    ),
    (
        Role::Uncertainty(Kind::Unstated),
        Words::new(
            "uncertainty uncertainties unc unsicherheit messunsicherheit incertitude incertidumbre incertezza",
        ),
    ),
    (
        Role::Uncertainty(Kind::Expanded),
        Words::new(
            "u95 uexp expunc expuncertainty expandedu expandedunc expandeduncertainty expandeduncertainties ± +/ \
             erweiterteunsicherheit erweitertemessunsicherheit incertitudeélargie",
        ),
    ),
    (Role::Uncertainty(Kind::Variance), Words::new("v vi var variance varianz")),
    (Role::Covariance, Words::new("s cov covar covariance")),
    (Role::Correlation, Words::new("r ri rho ρ cor corr correlation korrelation corrélation")),
    (Role::Factor, Words::new("k ki k95 kfactor covfactor coveragefactor erweiterungsfaktor")),
    (Role::Dof, Words::new("dof df nu ν nueff νeff veff degreesoffreedom freiheitsgrade ddl")),
    (
        Role::Replicate,
        Words::new("replicate rep repeat repetition replicateno replicateid repno wiederholung"),
    ),
    (Role::Include, Words::new("include included incl inclusion use used inkcrv")),
    (Role::Exclude, Words::new("exclude excluded excl")),
];

const COUNTS: Words = Words::new(
    "n ni nobs nrep nreps nreplicates nmeas nsamples npat count samplesize replicates reps repeats anzahl \
     numberofreplicates noofreplicates numberofmeasurements noofmeasurements numberofresults noofresults \
     numberofobservations nvalues nresults nmeasurements ntotal totaln",
);
/// Words of which one makes a column of whole numbers look like a count.
pub const COUNTED: Words =
    Words::new("n num obs count total patients subjects participants replicates reps measurements samples");
/// Headings of labels, where the table has no other.
const LOOSE_LABELS: Words = Words::new(
    "team group organisation organization centre center site collaboration reference ref citation sample spot grain \
     analysis aliquot specimen crystal zircon fraction code",
);
const FACTORS: Words =
    Words::new("kvalue kp coverage coveragek factork coveragefactork facteurd'élargissement");
const CORRELATIONS: Words = Words::new("coef coeff coefficient err error errors within study pearson xy");
const IDENTIFIERS: Words = Words::new("id code name no nr num number label acronym first key");

pub const ERRORS: Words = Words::new(
    "err error errors errs uncert uncer fehler messfehler erreur errore erro fout onzekerheid incerteza",
);
const SPREADS: Words =
    Words::new("s sd sdi sdev stdev stddev stdv std stdabw dev deviation rsd cv standardabweichung");
const STANDARD: Words = Words::new("standard std sig ste rse");
const EXPANDED: Words = Words::new("expanded exp extended");
/// What a heading of uncertainties may say besides.
const QUALIFIERS: Words = Words::new(
    "abs absolute of the mean measurement reported analytical int internal prop propagated ln log sampling \
     pct percent perc ppm",
);
pub const TOTALS: Words = Words::new("total tot combined comb overall uc");
const COMPONENTS: Words =
    Words::new("component stat statistical syst sys systematic random lumi theo theory ua ub");
const INTERVALS: Words =
    Words::new("ci cl conf confidence credible cri interval intervals limit limits bound 90 95 99");
const BOUNDS: [(Bound, Words); 4] = [
    (Bound::Lower, Words::new("lower low lo lb ll lcl lci lwr cilb cilow cilower lowerci lowerlimit")),
    (Bound::Upper, Words::new("upper high hi ub ul ucl uci upr ciub cihigh ciupper upperci upperlimit")),
    (Bound::Minus, Words::new("minus errminus neg down")),
    (Bound::Plus, Words::new("plus errplus pos up")),
];

/// Names of results that tell a column of values from its neighbours, but do not make one on their own.
pub const EFFECTS: Words = Words::new(
    "smd md wmd rd te es eff d g hedgesg cohensd beta coef coefficient lnor logor lnrr logrr lnhr loghr lor \
     logoddsratio logriskratio loghazardratio meandifference average avg conc concentration massfraction activity \
     measurement reading reportedvalue reportedresult",
);
const RESULTS: Words = Words::new("value result measurement estimate");
const OWN: Words = Words::new("reported measured final corrected lab laboratory participant mean submitted");
pub const RATIOS: Words =
    Words::new("or aor rr hr irr oddsratio riskratio rateratio hazardratio relativerisk");
/// A laboratory's result and its degree of equivalence, as final reports head them.
pub const REPORTED: Words = Words::new("x xi value result");
pub const DEGREES: Words = Words::new("d di doe");
/// What is recorded beside a result, and is seldom one.
pub const CIRCUMSTANCES: Words = Words::new(
    "no nr number index row year pubyear jahr date datum day month weeks run loop round level temperature temp \
     humidity pressure weight weights pval pvalue zscore en dose duration median min max minimum maximum range",
);
/// The stems of `rep1`, `rep2`, ...
pub const READINGS: Words = Words::new("rep replicate repeat run reading");
/// In lower case and without blanks or punctuation.
pub fn fold(text: &str) -> String {
    text.chars().filter(|c| !JOINERS.contains(c)).flat_map(char::to_lowercase).collect()
}

/// The words and numbers in a text, in lower case: `Age_Int2SE` has `age`, `int` and `2se`.
pub fn tokens(text: &str) -> Vec<String> {
    let (mut tokens, mut last) = (Vec::<String>::new(), ' ');
    for c in text.chars() {
        let goes_on = last.is_alphanumeric()
            && last.is_numeric() == c.is_numeric()
            && !(last.is_lowercase() && c.is_uppercase());
        match tokens.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(token) if goes_on => token.extend(c.to_lowercase()),
            _ => tokens.push(c.to_lowercase().collect()),
        }
        last = c;
    }
    tokens.dedup_by(|word, number| {
        let digit = match number.as_str() {
            "one" => "1",
            "two" => "2",
            digit if digit.len() == 1 => digit,
            _ => return false,
        };
        let joined = format!("{digit}{word}");
        multiple(&joined).map(|_| *number = joined).is_some()
    });
    tokens
}

/// The 2 in `2σ`, `2s` or `2se`.
pub fn multiple(token: &str) -> Option<u8> {
    let word = token.strip_prefix(['1', '2', '3'])?;
    ["σ", "s", "sd", "se", "sem", "sig", "sigma", "rse", "rsd"]
        .contains(&word)
        .then(|| token.as_bytes()[0] - b'0')
}

/// Whether a word stands for a standard deviation, which may be that of single readings.
pub fn is_spread(token: &str) -> bool {
    SPREADS.has(token.trim_start_matches(['1', '2', '3']))
}

/// Whether a word in the heading of a component says that it comes from the spread of readings.
pub fn is_type_a(token: &str) -> bool {
    ["a", "ua", "stat", "statistical", "random"].contains(&token)
}

/// Whether a word of a heading speaks of an uncertainty.
pub fn is_uncertain(token: &str) -> bool {
    uncertainty(token).is_some() || COMPONENTS.has(token)
}

/// The role for which a word or a phrase stands.
pub fn role(word: &str) -> Option<Role> {
    if word.len() > MAX_WORD_BYTES {
        return None;
    }
    let folded = fold(word);
    let role = match plain(&folded) {
        // u_Se is the uncertainty of selenium, not "use".
        Some(Role::Include) if word.to_lowercase().starts_with("u_") => return None,
        Some(Role::Covariance) if word.trim() == "s" => Role::Uncertainty(Kind::Standard),
        Some(role) => role,
        None => phrase(&folded, &tokens(word))?,
    };
    // The one place where case matters: u is a standard uncertainty and U an expanded one.
    let is_capital = word.trim_start().starts_with('U') && !folded.starts_with("unc");
    Some(match role {
        Role::Uncertainty(Kind::Standard) if is_capital => Role::Uncertainty(Kind::Expanded),
        Role::Component(Kind::Standard | Kind::Unstated) if is_capital => Role::Component(Kind::Expanded),
        _ => role,
    })
}

/// Whether a heading is "Reported value", "final result" or the like.
pub fn names_a_result(name: &str) -> bool {
    let tokens = tokens(name);
    tokens.iter().any(|token| RESULTS.has(token))
        && tokens.iter().all(|token| RESULTS.has(token) || OWN.has(token))
}

/// The unit in `err_pct` or `Cu_ppm`.
pub fn worded_unit(name: &str) -> &'static str {
    let unit = |word: &String| match word.as_str() {
        "pct" | "percent" | "perc" => Some("%"),
        "ppm" => Some("ppm"),
        _ => None,
    };
    tokens(name).iter().find_map(unit).unwrap_or("")
}

/// The rank of a heading such as "Lab code" or "Spot no." among those of labels.
fn label_rank(tokens: &[String]) -> Option<usize> {
    let mut words = tokens.iter().filter(|token| !IDENTIFIERS.has(token));
    let is_label = |token: &String| matches!(plain(token), Some(Role::Label(_)));
    match words.clone().count() {
        0 => tokens.first().map(|_| LOOSE_LABEL),
        _ if words.clone().all(is_label) => Some(COMPOUND_LABEL),
        _ => words.all(|token| LOOSE_LABELS.has(token)).then_some(LOOSE_LABEL),
    }
}

/// The role of a word that can hardly mean anything else.
pub fn plain(folded: &str) -> Option<Role> {
    PLAIN.iter().find(|(_, words)| words.has(folded)).map(|&(role, _)| role)
}

fn phrase(folded: &str, tokens: &[String]) -> Option<Role> {
    let is_correlation = |token: &String| plain(token) == Some(Role::Correlation);
    if COUNTS.has(folded) {
        Some(Role::Count)
    } else if FACTORS.has(folded) {
        Some(Role::Factor)
    } else if ["errcorr", "corrcoef", "corrcoeff", "wscor"].contains(&folded) {
        Some(Role::Correlation)
    } else if tokens.iter().any(is_correlation) {
        tokens
            .iter()
            .all(|token| is_correlation(token) || CORRELATIONS.has(token))
            .then_some(Role::Correlation)
    } else {
        bound(tokens)
            .map(Role::Bound)
            .or_else(|| uncertain_phrase(tokens))
            .or_else(|| label_rank(tokens).map(Role::Label))
    }
}

fn bound(tokens: &[String]) -> Option<Bound> {
    let is_interval = tokens.iter().any(|token| INTERVALS.has(token));
    let is_error = tokens.len() == 2 && (ERRORS.has(&tokens[0]) || tokens[0] == "unc");
    let named = |token: &str| match token {
        "l" if is_interval => Some(Bound::Lower),
        "u" if is_interval => Some(Bound::Upper),
        "n" | "m" if is_error => Some(Bound::Minus),
        "p" if is_error => Some(Bound::Plus),
        _ => BOUNDS.iter().find(|(_, words)| words.has(token)).map(|&(bound, _)| bound),
    };
    let mut others = tokens.iter().filter(|token| !INTERVALS.has(token) && !QUALIFIERS.has(token));
    match others.clone().find_map(|token| named(token)) {
        // "Upper error" is a distance from the value, and "upper limit" is not.
        Some(bound) if others.clone().any(|token| named(token).is_none()) => {
            let is_side = others
                .all(|token| token == "u" || named(token) == Some(bound) || uncertainty(token).is_some());
            is_side.then_some(if matches!(bound, Bound::Lower | Bound::Minus) {
                Bound::Minus
            } else {
                Bound::Plus
            })
        }
        Some(bound) => others.all(|token| named(token) == Some(bound)).then_some(bound),
        None => {
            let says_so = tokens
                .iter()
                .any(|token| ["ci", "cri", "interval", "intervals", "limits"].contains(&token.as_str()));
            (says_so && others.next().is_none()).then_some(Bound::Interval)
        }
    }
}

/// "2σ error", "standard deviation", "stat. unc.", "Type A".
fn uncertain_phrase(tokens: &[String]) -> Option<Role> {
    let (mut kinds, mut is_component) = (Vec::new(), false);
    for token in tokens {
        match uncertainty(token) {
            Some(kind) => kinds.push(kind),
            None if COMPONENTS.has(token) || (tokens.len() > 1 && ["a", "b"].contains(&token.as_str())) => {
                is_component = true
            }
            None if token == "type"
                || [&QUALIFIERS, &TOTALS, &STANDARD, &EXPANDED].iter().any(|words| words.has(token)) => {}
            None => return None,
        }
    }
    let says = |words: &Words| tokens.iter().any(|token| words.has(token));
    let kind = match kinds.iter().filter(|&&kind| kind != Kind::Unstated).max() {
        Some(&kind @ (Kind::Multiple(_) | Kind::Variance)) => kind,
        _ if says(&EXPANDED) => Kind::Expanded,
        Some(&kind) => kind,
        None if says(&STANDARD) => Kind::Standard,
        None => Kind::Unstated,
    };
    // "Deviation" alone is as often a difference from the reference value.
    let is_deviation =
        kinds.len() == 1 && tokens.iter().any(|token| token.starts_with("dev")) && !says(&STANDARD);
    if is_component && (!kinds.is_empty() || says(&COMPONENTS) || tokens.iter().any(|token| token == "type"))
    {
        Some(Role::Component(kind))
    } else {
        (!kinds.is_empty() && !is_deviation).then_some(Role::Uncertainty(kind))
    }
}

fn uncertainty(token: &str) -> Option<Kind> {
    match (plain(token), multiple(token)) {
        (Some(Role::Uncertainty(kind)), _) => Some(kind),
        (_, Some(1)) => Some(Kind::Standard),
        (_, Some(k)) => Some(Kind::Multiple(k)),
        _ if ERRORS.has(token) => Some(Kind::Unstated),
        _ => (SPREADS.has(token) || (STANDARD.has(token) && token != "standard")).then_some(Kind::Standard),
    }
}
