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

    pub fn goes_with_values(self) -> bool {
        self.is_uncertain() || self.is_accessory()
    }

    /// Whether it goes with an uncertainty.
    pub fn is_accessory(self) -> bool {
        matches!(self, Self::Factor | Self::Dof | Self::Count)
    }
}

/// The rank of `participant_id` and its like, and that of words such as `sample` that may head other things.
pub const COMPOUND_LABEL: usize = 3;
pub const LOOSE_LABEL: usize = 4;

const MAX_WORD_BYTES: usize = 60;

/// What may stand between a word and the outcome that it is about.
pub const JOINERS: [char; 6] = [' ', '_', '.', '-', ',', ':'];

/// The words that can hardly mean anything else.
const PLAIN: [(Role, &str); 17] = [
    (Role::Label(0), LABELS),
    (Role::Label(1), "trial cohort experiment"),
    (Role::Label(2), "name author authors id"),
    (Role::Outcome, "outcome measurand analyte quantity element endpoint variable messgröße mesurande"),
    (Role::Unit, "unit units einheit unité unidad"),
    (Role::Value, VALUES),
    (Role::Uncertainty(Kind::Standard), STANDARD_NAMES),
    (Role::Uncertainty(Kind::Unstated), UNSTATED_NAMES),
    (Role::Uncertainty(Kind::Expanded), EXPANDED_NAMES),
    (Role::Uncertainty(Kind::Variance), "v vi var variance varianz"),
    (Role::Covariance, "s cov covar covariance"),
    (Role::Correlation, "r ri rho ρ cor corr correlation korrelation corrélation"),
    (Role::Factor, "k ki klab k95 kfactor covfactor coveragefactor erweiterungsfaktor"),
    (Role::Dof, "dof df nu ν nueff νeff veff degreesoffreedom freiheitsgrade ddl"),
    (Role::Replicate, "replicate rep repeat repetition replicateno replicateid repno wiederholung"),
    (Role::Include, "include included incl inclusion use used inkcrv"),
    (Role::Exclude, "exclude excluded excl"),
];
const LABELS: &str = "study studies lab labs laboratory laboratories labor laboratoire laboratorio label labels lablabels \
    participant institute institution nmi labname labid labcode labno labnr teilnehmer studyid studyorsubgroup studlab slab studie étude";
const VALUES: &str = "x xi xlab y yi b value values measuredvalue measuredvalues result results mean estimate est effect \
    effectsize wert messwert ergebnis mittelwert valeur résultat valor resultado valore";
const STANDARD_NAMES: &str = "u ui uc ulab se sei sem sd stderr stderror standarderror stdunc stduncertainty standardunc \
    standarduncertainty standarduncertainties combinedstandarduncertainty combineduncertainty sigma σ \
    standardunsicherheit standardmessunsicherheit incertitudetype";
const UNSTATED_NAMES: &str =
    "uncertainty uncertainties unc unsicherheit messunsicherheit incertitude incertidumbre incertezza";
const EXPANDED_NAMES: &str = "u95 uexp expunc expuncertainty expandedu expandedunc expandeduncertainty \
    expandeduncertainties ± +/ erweiterteunsicherheit erweitertemessunsicherheit incertitudeélargie";
const COUNTS: &str = "n ni nobs nrep nreps nreplicates nmeas nsamples npat count samplesize replicates reps repeats \
    anzahl numberofreplicates noofreplicates numberofmeasurements noofmeasurements numberofresults noofresults \
    numberofobservations nvalues nresults nmeasurements ntotal totaln";
/// Words of which one makes a column of whole numbers look like a count.
pub const COUNTED: &str =
    "n num obs count total patients subjects participants replicates reps measurements samples";
/// Headings of labels, where the table has no other.
const LOOSE_LABELS: &str = "team group organisation organization centre center site collaboration reference ref \
    citation sample spot grain analysis aliquot specimen crystal zircon fraction step code";
const FACTORS: &str = "kvalue kp coverage coveragek factork coveragefactork facteurd'élargissement";
/// The words for degrees of freedom, and what their heading may say besides.
const FREEDOM: &str = "freedom dof df νeff nueff freiheitsgrade liberté libertad libertà";
const OF_FREEDOM: &str =
    "degrees degree deg of eff effective effektive no number degrés grados gradi de di do f ν nu";
const CORRELATIONS: &str = "coef coeff coefficient err error errors within study pearson xy";
const IDENTIFIERS: &str = "id code name no nr num number label acronym first key";

pub const ERRORS: &str = "err error errors errs uncert uncer fehler messfehler erreur errore erro fout \
    onzekerheid incerteza";
const SPREADS: &str = "s sd sdi sdev stdev stddev stdv std stdabw dev deviation rsd cv standardabweichung";
const STANDARD: &str = "standard stand std sig ste rse";
const EXPANDED: &str = "expanded exp extended erw";
/// What a heading of uncertainties may say besides.
const QUALIFIERS: &str = "abs absolute of the mean measurement reported analytical int internal prop propagated \
    ln log sampling pct percent perc ppm";
pub const TOTALS: &str = "total tot combined comb overall uc";
const COMPONENTS: &str = "component stat statistical syst sys systematic random lumi theo theory ua ub";
/// The components that come from the spread of readings.
pub const TYPE_A: &str = "a ua stat statistical random";
const INTERVALS: &str = "ci cl conf confidence credible cri interval intervals limit limits bound 90 95 99";
const BOUNDS: [(Bound, &str); 4] = [
    (Bound::Lower, "lower low lo lb ll lcl lci lwr cilb cilow cilower lowerci lowerlimit"),
    (Bound::Upper, "upper high hi ub ul ucl uci upr ciub cihigh ciupper upperci upperlimit"),
    (Bound::Minus, "minus errminus neg down"),
    (Bound::Plus, "plus errplus pos up"),
];

/// Names of results that tell a column of values from its neighbours, but do not make one on their own.
pub const EFFECTS: &str = "smd md wmd rd te es eff d g hedgesg cohensd beta coef coefficient lnor logor lnrr logrr \
    lnhr loghr lor logoddsratio logriskratio loghazardratio meandifference average avg conc concentration \
    massfraction activity measurement reading reportedvalue reportedresult";
const RESULTS: &str = "value result measurement estimate";
const OWN: &str = "reported measured final corrected lab laboratory participant mean submitted";
pub const RATIOS: &str = "or aor rr hr irr oddsratio riskratio rateratio hazardratio relativerisk";
/// What is recorded beside a result, and is seldom one.
pub const CIRCUMSTANCES: &str = "no nr number index row year pubyear jahr date datum day month weeks run loop round \
    level temperature temp humidity pressure weight weights pval pvalue zscore en dose duration median min max \
    minimum maximum range";
/// The stems of `rep1`, `rep2`, ...
pub const READINGS: &str = "rep replicate repeat run reading";

pub fn plain(folded: &str) -> Option<Role> {
    PLAIN.iter().find(|(_, words)| is_in(folded, words)).map(|&(role, _)| role)
}

/// Whether a word is one of a list, which has blanks between them. The first test is the quicker one.
pub fn is_in(word: &str, list: &str) -> bool {
    list.contains(word) && list.as_bytes().split(|&byte| byte == b' ').any(|known| known == word.as_bytes())
}

pub fn any_in(words: &[String], list: &str) -> bool {
    words.iter().any(|word| is_in(word, list))
}

/// Whether a word begins with one of a list of stems, of which none is a single letter.
pub fn begins(word: &str, stems: &str) -> bool {
    stems.contains(&word[..word.floor_char_boundary(2)])
        && stems.split(' ').any(|stem| word.starts_with(stem))
}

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
    is_in(word, "σ s sd se sem sig sigma rse rsd").then(|| token.as_bytes()[0] - b'0')
}

/// Whether a word stands for a standard deviation, which may be that of single readings.
pub fn is_spread(token: &str) -> bool {
    is_in(token.trim_start_matches(['1', '2', '3']), SPREADS)
}

/// Whether a word of a heading speaks of an uncertainty.
pub fn is_uncertain(token: &str) -> bool {
    uncertainty(token).is_some() || is_in(token, COMPONENTS)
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
    any_in(&tokens, RESULTS) && tokens.iter().all(|token| is_in(token, RESULTS) || is_in(token, OWN))
}

/// The unit in `err_pct` or `Cu_ppm`.
pub fn worded_unit(name: &str) -> &'static str {
    let word = tokens(name).into_iter().find(|word| is_in(word, "pct percent perc ppm"));
    word.map_or("", |word| if word == "ppm" { "ppm" } else { "%" })
}

/// Whether the words of a heading speak of degrees of freedom. Those of `DoF` are two.
pub fn says_freedom(tokens: &[String]) -> bool {
    any_in(tokens, FREEDOM) || tokens.windows(2).any(|pair| pair == ["do", "f"])
}

/// Whether a unit begins with a power of ten, as `×10-6` does.
pub fn is_scale(unit: &str) -> bool {
    let power = unit.trim_start_matches(['×', 'x', '*', '·', ' ']).to_lowercase();
    let is_exponent = |rest: &str| rest.chars().take_while(|c| !c.is_alphabetic()).any(char::is_numeric);
    ["10", "1e", "e"].iter().any(|base| power.strip_prefix(base).is_some_and(is_exponent))
}

fn phrase(folded: &str, tokens: &[String]) -> Option<Role> {
    let is_correlation = |token: &String| plain(token) == Some(Role::Correlation);
    if is_in(folded, COUNTS) {
        Some(Role::Count)
    } else if is_in(folded, FACTORS) {
        Some(Role::Factor)
    } else if says_freedom(tokens) && tokens.iter().all(|own| is_in(own, FREEDOM) || is_in(own, OF_FREEDOM)) {
        Some(Role::Dof)
    } else if is_in(folded, "errcorr corrcoef corrcoeff wscor") || tokens.iter().any(is_correlation) {
        let is_whole = tokens.iter().all(|token| is_correlation(token) || is_in(token, CORRELATIONS));
        (is_whole || !tokens.iter().any(is_correlation)).then_some(Role::Correlation)
    } else {
        bound(tokens).map(Role::Bound).or_else(|| uncertain_phrase(tokens)).or_else(|| label(tokens))
    }
}

/// "Lab code", "Spot no."
fn label(tokens: &[String]) -> Option<Role> {
    let mut words = tokens.iter().filter(|token| !is_in(token, IDENTIFIERS)).peekable();
    if words.peek().is_some() && words.clone().all(|token| matches!(plain(token), Some(Role::Label(_)))) {
        return Some(Role::Label(COMPOUND_LABEL));
    }
    (!tokens.is_empty() && words.all(|token| is_in(token, LOOSE_LABELS))).then_some(Role::Label(LOOSE_LABEL))
}

fn bound(tokens: &[String]) -> Option<Bound> {
    let is_interval = any_in(tokens, INTERVALS);
    let is_error = tokens.len() == 2 && (is_in(&tokens[0], ERRORS) || tokens[0] == "unc");
    let named = |token: &String| match token.as_str() {
        "l" if is_interval => Some(Bound::Lower),
        "u" if is_interval => Some(Bound::Upper),
        "n" | "m" if is_error => Some(Bound::Minus),
        "p" if is_error => Some(Bound::Plus),
        _ => BOUNDS.iter().find(|(_, words)| is_in(token, words)).map(|&(bound, _)| bound),
    };
    let mut others = tokens.iter().filter(|token| !is_in(token, INTERVALS) && !is_in(token, QUALIFIERS));
    let Some(bound) = others.clone().find_map(named) else {
        let says_so = any_in(tokens, "ci cri interval intervals limits");
        return (says_so && others.next().is_none()).then_some(Bound::Interval);
    };
    if others.clone().all(|token| named(token).is_some()) {
        return others.all(|token| named(token) == Some(bound)).then_some(bound);
    }
    // "Upper error" is a distance from the value, and "upper limit" is not.
    let side = if matches!(bound, Bound::Lower | Bound::Minus) { Bound::Minus } else { Bound::Plus };
    others.all(|token| named(token) == Some(bound) || uncertainty(token).is_some()).then_some(side)
}

/// "2σ error", "standard deviation", "stat. unc.", "Type A".
fn uncertain_phrase(tokens: &[String]) -> Option<Role> {
    let neutral = ["type", QUALIFIERS, TOTALS, STANDARD, EXPANDED];
    let (mut kinds, mut is_component) = (Vec::new(), false);
    for token in tokens {
        match uncertainty(token) {
            Some(kind) => kinds.push(kind),
            None if is_in(token, COMPONENTS) => is_component = true,
            None if is_in(token, "a b") && tokens.len() > 1 => is_component = true,
            None if neutral.iter().any(|list| is_in(token, list)) => {}
            None => return None,
        }
    }
    let says = |list| any_in(tokens, list);
    let kind = match kinds.iter().filter(|&&kind| kind != Kind::Unstated).max() {
        Some(&kind @ (Kind::Multiple(_) | Kind::Variance)) => kind,
        _ if says(EXPANDED) => Kind::Expanded,
        Some(&kind) => kind,
        None if says(STANDARD) => Kind::Standard,
        None => Kind::Unstated,
    };
    if is_component && (!kinds.is_empty() || says(COMPONENTS) || says("type")) {
        return Some(Role::Component(kind));
    }
    // "Deviation" alone is as often a difference from the reference value.
    let is_deviation = kinds.len() == 1 && says("dev deviation") && !says(STANDARD);
    (!kinds.is_empty() && !is_deviation).then_some(Role::Uncertainty(kind))
}

fn uncertainty(token: &str) -> Option<Kind> {
    match (plain(token), multiple(token)) {
        (Some(Role::Uncertainty(kind)), _) => Some(kind),
        (_, Some(1)) => Some(Kind::Standard),
        (_, Some(k)) => Some(Kind::Multiple(k)),
        _ if is_in(token, ERRORS) => Some(Kind::Unstated),
        _ => (is_in(token, SPREADS) || is_in(token, "sig ste rse")).then_some(Kind::Standard),
    }
}
