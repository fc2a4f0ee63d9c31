//! Why the command stops, and with which exit status.

/// The result of a step of the command.
pub type Result<T> = std::result::Result<T, Failure>;

/// What to tell the user instead of a result.
pub struct Failure {
    /// 1 if the input cannot be analysed or the output cannot be written, and 2 if the flags are wrong whatever the input.
    pub status: u8,
    pub message: String,
}

impl Failure {
    pub fn refused(message: impl ToString) -> Self {
        Self { status: 1, message: message.to_string() }
    }

    pub fn usage(message: impl ToString) -> Self {
        Self { status: 2, message: message.to_string() }
    }

    /// The same failure, with the place where it happened in front.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// Blames the library's refusal on the value of a flag.
    pub fn of_flag(flag: &str) -> impl Fn(mvrem::Error) -> Self {
        move |error| Self::usage(error).at(flag)
    }
}

impl From<mvrem::Error> for Failure {
    fn from(error: mvrem::Error) -> Self {
        Self::refused(error)
    }
}

/// Returns from the function with a refusal and a formatted message.
macro_rules! refuse {
    ($($message:tt)+) => { return Err($crate::failure::Failure::refused(format!($($message)+))) };
}

/// Returns from the function with a usage error and a formatted message.
macro_rules! misuse {
    ($($message:tt)+) => { return Err($crate::failure::Failure::usage(format!($($message)+))) };
}

pub(crate) use {misuse, refuse};
