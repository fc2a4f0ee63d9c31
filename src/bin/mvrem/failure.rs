//! Why the command stops, and with which exit status.

/// The result of a step of the command.
pub type Result<T> = std::result::Result<T, Failure>;

/// What to tell the user instead of a result.
#[derive(Debug, PartialEq)]
pub enum Failure {
    /// The input cannot be analysed or the output cannot be written: exit status 1.
    Refused(String),
    /// The flags are wrong whatever the input: exit status 2.
    Usage(String),
}

impl Failure {
    pub fn message(&self) -> &str {
        let (Self::Refused(message) | Self::Usage(message)) = self;
        message
    }

    pub fn status(&self) -> u8 {
        match self {
            Self::Refused(_) => 1,
            Self::Usage(_) => 2,
        }
    }

    /// The same failure, with the place where it happened in front.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Refused(message) => Self::Refused(format!("{place}: {message}")),
            Self::Usage(message) => Self::Usage(format!("{place}: {message}")),
        }
    }

    /// Blames the library's refusal on the value of a flag.
    pub fn of_flag(flag: &str) -> impl Fn(mvrem::Error) -> Self {
        move |error| Self::Usage(format!("{flag}: {error}"))
    }
}

impl From<mvrem::Error> for Failure {
    fn from(error: mvrem::Error) -> Self {
        Self::Refused(error.to_string())
    }
}

/// Returns from the function with a refusal and a formatted message.
macro_rules! refuse {
    ($($message:tt)+) => { return Err($crate::failure::Failure::Refused(format!($($message)+))) };
}

/// Returns from the function with a usage error and a formatted message.
macro_rules! misuse {
    ($($message:tt)+) => { return Err($crate::failure::Failure::Usage(format!($($message)+))) };
}

pub(crate) use {misuse, refuse};
