//! Arithmetic in one variable, as MDF conversions write it: `-0.5 * (X + 1)^2`.

/// This bounds the depth of the recursion too.
const MAX_LEN: usize = 1024;

type Function = fn(f64) -> f64;

const FUNCTIONS: [(&str, Function); 17] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("arcsin", f64::asin),
    ("arccos", f64::acos),
    ("arctan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log10", f64::log10),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
];

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Formula {
    Variable,
    Number(f64),
    /// By its index in `FUNCTIONS`.
    Call(usize, Box<Formula>),
    Operation(u8, Box<[Formula; 2]>),
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self, String> {
        let compact = text.replace("**", "^").replace(char::is_whitespace, "").to_lowercase();
        let mut rest = compact.as_str();
        let formula = (rest.len() <= MAX_LEN).then(|| expression(&mut rest, 0)).flatten();
        formula
            .filter(|_| rest.is_empty())
            .ok_or_else(|| format!("its formula {text:?} is not understood"))
    }

    pub fn at(&self, x: f64) -> f64 {
        match self {
            Self::Variable => x,
            Self::Number(number) => *number,
            Self::Call(function, argument) => FUNCTIONS[*function].1(argument.at(x)),
            Self::Operation(operator, sides) => match (operator, sides[0].at(x), sides[1].at(x)) {
                (b'+', a, b) => a + b,
                (b'-', a, b) => a - b,
                (b'*', a, b) => a * b,
                (b'/', a, b) => a / b,
                (_, a, b) => a.powf(b),
            },
        }
    }
}

fn skip(rest: &mut &str, token: &str) -> Option<()> {
    *rest = rest.strip_prefix(token)?;
    Some(())
}

/// Takes operands for as long as their operators bind at least as tightly as `level`.
fn expression(rest: &mut &str, level: u8) -> Option<Formula> {
    let mut left = operand(rest)?;
    loop {
        let (operator, right_level) = match rest.bytes().next() {
            Some(operator @ (b'+' | b'-')) if level == 0 => (operator, 1),
            Some(operator @ (b'*' | b'/')) if level <= 1 => (operator, 2),
            Some(b'^') => (b'^', 2),
            _ => return Some(left),
        };
        *rest = &rest[1..];
        left = Formula::Operation(operator, Box::new([left, expression(rest, right_level)?]));
    }
}

fn operand(rest: &mut &str) -> Option<Formula> {
    for (sign, factor) in [("-", -1.0), ("+", 1.0)] {
        if skip(rest, sign).is_some() {
            return Some(Formula::Operation(
                b'*',
                Box::new([Formula::Number(factor), expression(rest, 2)?]),
            ));
        }
    }
    if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        let (number, len) = fast_float2::parse_partial(*rest).ok()?;
        *rest = &rest[len..];
        return Some(Formula::Number(number));
    }
    let name;
    (name, *rest) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(rest.len()));
    if matches!(name, "x" | "x1") {
        return Some(Formula::Variable);
    }
    skip(rest, "(")?;
    let first = expression(rest, 0)?;
    let formula = match name {
        "" => first,
        "pow" => Formula::Operation(
            b'^',
            Box::new([first, skip(rest, ",").and_then(|()| expression(rest, 0))?]),
        ),
        _ => Formula::Call(
            FUNCTIONS.iter().position(|function| function.0 == name)?,
            Box::new(first),
        ),
    };
    skip(rest, ")").map(|()| formula)
}

#[cfg(test)]
mod tests {
    use super::Formula;

    #[test]
    fn operators_bind_as_in_arithmetic() {
        for (text, expected) in [
            ("-X^2", -9.0),
            ("2^X^2", 512.0),
            ("12/X/2-1-1", 0.0),
            ("pow(X1, 2) * -(1 + 1e0)", -18.0),
            ("sqrt(X**2+16)", 5.0),
        ] {
            assert_eq!(Formula::parse(text).unwrap().at(3.0), expected, "{text}");
        }
        assert!(
            ["X &3", "log(X)", "(X", "X2", ""].iter().all(|text| Formula::parse(text).is_err())
        );
    }
}
