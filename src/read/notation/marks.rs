//! The marks between cells and within numbers.

/// What stands between the cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Tab,
    Semicolon,
    Bar,
    Comma,
    /// Two or more spaces, so that a cell may hold single ones.
    Aligned,
    /// One or more spaces.
    Space,
}

impl Separator {
    /// Where several fit a file, the earlier is taken.
    pub const ALL: [Self; 6] =
        [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Aligned, Self::Space];

    pub fn symbol(self) -> char {
        ['\t', ';', '|', ',', ' ', ' '][self as usize]
    }
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Decimal {
    #[default]
    Point,
    Comma,
}

impl Decimal {
    pub const ALL: [Self; 2] = [Self::Point, Self::Comma];

    pub fn symbol(self) -> char {
        ['.', ','][self as usize]
    }

    /// The mark that then groups thousands.
    pub fn other(self) -> Self {
        Self::ALL[1 - self as usize]
    }
}
