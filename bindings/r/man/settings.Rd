\name{settings}
\alias{settings}
\title{The Settings of an Analysis}
\description{Asks the library for every setting that \code{\link{fit}} takes.}
\usage{settings()}
\value{
A data frame with the \code{name}, \code{topic}, \code{kind}, \code{default}, \code{choices} and \code{help} of each.
One that is a \code{list} or \code{repeatable} takes a vector. One that is both also takes a list of vectors, or a
matrix with a row for each.
}
\examples{
settings()[c("name", "default")]
}
