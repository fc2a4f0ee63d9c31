\name{verify}
\alias{verify}
\alias{validate}
\alias{print.mvrem_audit}
\title{Checks for an Auditor}
\description{
\code{verify} repeats an analysis from its JSON record alone, and says whether each result agrees. \code{validate} checks
this build against closed forms and reference values.
}
\usage{
verify(record, threads = NULL, simd = NULL, progress = NULL)
validate(threads = NULL, simd = NULL, progress = NULL)
}
\arguments{
\item{record}{The path of a JSON record, or its bytes.}
\item{threads, simd, progress}{As for \code{\link{fit}}.}
}
\value{A list that prints as a dated table, and whose \code{passed} says whether every check did.}
\examples{
analysis <- fit(system.file("extdata", "hypertension.csv", package = "mvrem"))
verify(render(analysis, file = tempfile(fileext = ".json")))$passed
}
