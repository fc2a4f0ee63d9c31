\name{fit}
\alias{fit}
\alias{mvrem}
\alias{mvrem-package}
\title{Combine the Results of Several Laboratories or Studies}
\description{
Does all that the command \command{mvrem fit} does: the consensus, the dark uncertainty and the degrees of
equivalence, for one or several correlated outcomes.
}
\usage{
fit(data = NULL, V = NULL, ..., yi = NULL, vi = NULL, sei = NULL,
    study = NULL, outcome = NULL, mods = NULL, progress = NULL)
}
\arguments{
\item{data}{A path or a raw vector in any form that the command reads, or a data frame with the same headings, such as
\code{study, x1, x2, u1, u2, r12} or \code{lab, value, u}. With \code{yi}, a data frame in which \code{yi} and the
arguments that go with it are looked for first. Numbers here stand for \code{yi}.}
\item{V}{The covariances of \code{yi}: a vector of variances, a matrix, or its diagonal blocks as a list or a
three-dimensional array. An entry that links two studies becomes a correlation between them.}
\item{...}{Settings: the flags of the command with underscores for dashes, as in \code{prior = "jeffreys"},
\code{leave_one_out = TRUE} or \code{exclude = c("A", "B")}. \code{\link{settings}()} lists them. One that names a
second file takes a path, a raw vector or a data frame.}
\item{yi}{The estimates, as in \pkg{metafor}, or a matrix of them with a row for each study and a column for each
outcome. \code{NA} is an estimate that was not reported.}
\item{vi, sei}{In place of \code{V}, the variances or the standard errors, in the shape of \code{yi}.}
\item{study}{The label of the study that each estimate, or each row of a matrix, comes from.}
\item{outcome}{The outcome that each estimate is about. Without it a vector \code{yi} has one outcome.}
\item{mods}{Covariates of the studies: a formula such as \code{~ year + latitude}, or a data frame. Each outcome has
its own slopes, and the consensus is the value at the covariates' means unless the setting \code{at} says otherwise.}
\item{progress}{A function that is told the share that is done. It cancels by returning \code{FALSE} or by an error.
An interrupt cancels too.}
}
\value{
A list of class \code{"mvrem_analysis"} with the keys of the command's JSON, such as \code{$consensus$estimate},
\code{$variables} and \code{$equivalence}. What does not exist is \code{NA} in a vector, and otherwise \code{NULL}.

The analysis's warnings are also given as warnings of class \code{"mvrem_warning"}. A refusal by the library is an
error of class \code{"mvrem_error"}, whose \code{status} is one of the numbers of the C interface.

A result that was saved and loaded again keeps its list, and repeats its run when it is first asked for anything else.
}
\seealso{\link{mvrem_analysis} for the methods, and \code{\link{render}} for the report.}
\examples{
path <- system.file("extdata", "hypertension.csv", package = "mvrem")
fit(path)$consensus$estimate

trials <- read.csv(path)
fit(trials, yi = x1, sei = u1, prior = "jeffreys")
}
