//! What a user can say where a file does not.

use std::str::FromStr;

/// Each option that is `None` is found from the file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ReadOptions {
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    /// The line of the column names, from 1, or 0 where there is none.
    pub header_line: Option<usize>,
    /// A label of the WHATWG Encoding Standard, or `cp949`.
    pub encoding: Option<String>,
    pub date_order: Option<DateOrder>,
    pub time_unit: Option<TimeUnit>,
    /// A person wrote the file, so its last line is as good as any other, and never cut off.
    pub is_typed: bool,
    pub isa: loadspec_simd::Isa,
}

macro_rules! choices {
    ($(#[$doc:meta])* $type:ident { $($variant:ident = $name:literal $(| $alias:literal)*,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum $type { $($variant,)* }

        impl $type {
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }

        impl FromStr for $type {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text.to_lowercase().as_str() {
                    $($name $(| $alias)* => Ok(Self::$variant),)*
                    _ => Err(format!("{text:?} is none of: {}", [$($name),*].join(", "))),
                }
            }
        }
    };
}

choices!(Separator {
    Tab = "tab" | "\t" | "\\t",
    Semicolon = "semicolon" | ";",
    Bar = "bar" | "|",
    Comma = "comma" | ",",
    Spaces = "spaces" | "space" | " ",
    None = "none",
});

choices!(Decimal { Point = "point" | ".", Comma = "comma" | ",", });

choices!(
    /// How to read a date such as 01/02/2026.
    DateOrder { DayFirst = "dmy", MonthFirst = "mdy", }
);

choices!(TimeUnit {
    Nanosecond = "ns" | "nsec" | "nanos" | "nanosecond" | "nanoseconds",
    Microsecond = "us" | "µs" | "μs" | "usec" | "µsec" | "micros" | "microsecond" | "microseconds",
    Millisecond = "ms" | "msec" | "millis" | "millisecond" | "milliseconds",
    Second = "s" | "sec" | "secs" | "second" | "seconds" | "sek" | "초",
    Minute = "min" | "minute" | "minutes",
    Hour = "h" | "hr" | "hrs" | "hour" | "hours",
    Day = "d" | "day" | "days",
});

impl TimeUnit {
    /// Dividing by a whole number keeps 100 ms at exactly 0.1 s.
    pub(crate) fn seconds(self, ticks: f64) -> f64 {
        match self {
            Self::Nanosecond => ticks / 1e9,
            Self::Microsecond => ticks / 1e6,
            Self::Millisecond => ticks / 1e3,
            Self::Second => ticks,
            Self::Minute => ticks * 60.0,
            Self::Hour => ticks * 3600.0,
            Self::Day => ticks * 86400.0,
        }
    }
}
