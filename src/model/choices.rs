//! The choices that make a model.

/// The prior of Ψ. All are flat in μ and the slopes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Prior {
    /// The Berger–Bernardo reference prior, √det F.
    #[default]
    Reference,
    /// The Jeffreys prior, √(det F det W).
    Jeffreys,
    /// A proper prior: each τⱼ is half-normal with [its own scale](crate::Spec::set_tau_scale).
    HalfNormal,
    /// A proper prior: each τⱼ is half-Cauchy with [its own scale](crate::Spec::set_tau_scale).
    HalfCauchy,
}

impl Prior {
    /// As a sentence spells it.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Reference => "reference",
            Self::Jeffreys => "Jeffreys",
            Self::HalfNormal => "half-normal",
            Self::HalfCauchy => "half-Cauchy",
        }
    }
}

/// The density generator f, which is one for all the values together.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Family {
    /// f(u) = exp(−u/2).
    #[default]
    Normal,
    /// One joint t. It makes the scale of all uncertainties uncertain; it does not downweight an outlier.
    StudentT {
        /// d, the degrees of freedom.
        dof: f64,
    },
    /// f(u) = exp(−uᵇ/2): the normal family at b = 1, with heavier tails below and lighter ones above.
    PowerExponential {
        /// b, the shape, at most [`MAX_SHAPE`](crate::limits::MAX_SHAPE).
        shape: f64,
    },
    /// The generator given to [`Spec::set_generator`](crate::Spec::set_generator).
    Custom,
}

/// What the matrices Uᵢ and Ψ stand for. The two are the same in the normal family.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ScaleConvention {
    /// Covariance matrices, as laboratories report them.
    #[default]
    Covariance,
    /// Dispersion matrices, as in the paper's equation.
    Dispersion,
}

/// The form of the correlation matrix R in Ψ = diag(τ) R diag(τ).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Structure {
    /// Any R. With a proper prior on τ, that of R is [LKJ](crate::Spec::set_lkj).
    #[default]
    Unstructured,
    /// R = I.
    Diagonal,
    /// One ρ for every pair of outcomes, uniform on (−1 / (p − 1), 1).
    Exchangeable,
    /// ρ^(|tⱼ − tₖ| / d) for outcomes at [positions](crate::Spec::set_positions) t with the mean gap d. ρ is uniform
    /// on (0, 1).
    Exponential,
}

/// The law of a laboratory's effect, which is N(0, v Ψ) given its scale v.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Effects {
    /// v = 1.
    #[default]
    Normal,
    /// v ~ ν / χ²(ν), which downweights an outlying laboratory. Ψ is then a scale matrix, not a covariance.
    Student {
        /// ν, at least 1.
        dof: f64,
    },
    /// v ~ Exponential(1), so τ is still a standard deviation.
    Laplace,
}

/// What a label means that stands on several studies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Repeats {
    /// A mistake.
    #[default]
    Refused,
    /// Results that have nothing in common but the name.
    Independent,
    /// Results of one laboratory, which share its effect.
    SameLaboratory,
}

/// The law that gives a degree of equivalence D its uncertainty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EquivalenceLaw {
    /// D plus a new result's deviation from the consensus. It takes the study's value as a constant.
    Predictive,
    /// The spread of the residual itself, which allows for the study's part in the consensus and for its
    /// covariances with other studies.
    Residual,
}

/// What becomes of the studies' degrees of freedom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DofUse {
    /// They are used wherever they are given and can be.
    #[default]
    WherePossible,
    /// The caller has asked for them, so a method that cannot use them is refused.
    Required,
    Ignored,
    /// The method at hand cannot use them. The consistency test still does.
    Impossible,
}

/// The model of another program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preset {
    /// The hierarchical model of the NIST Consensus Builder, for one outcome: a half-Cauchy prior on τ with the scale
    /// mad(x), and degrees of freedom used, with a half-Cauchy prior of scale median(u) on each true uncertainty.
    ConsensusBuilder,
}
