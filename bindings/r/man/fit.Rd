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
fit(..., data = NULL, yi = NULL, V = NULL, vi = NULL, sei = NULL, S = NULL,
    study = NULL, slab = NULL, outcome = NULL, mods = NULL, subset = NULL,
    progress = NULL)
}
\arguments{
\item{...}{Arguments without a name are \code{data}, \code{yi} and \code{V}, in this order; \code{data} can be left out.
Those with a name are settings: the flags of the command with underscores for dashes, as in \code{prior = "jeffreys"} or
\code{exclude = c("A", "B")}. \code{\link{settings}()} lists them. One that names a second file also takes a data frame.}
\item{data}{A path or a raw vector in any form that the command reads, a data frame with the same headings, such as
\code{study, x1, x2, u1, u2, r12} or \code{lab, value, u}, or a result of \code{metafor::escalc}. With \code{yi}, a data
frame in which the following arguments are looked for first.}
\item{yi}{The estimates, as in \pkg{metafor}; a matrix of them with a row for each study and a column for each outcome; or
a formula \code{yi ~ mods}. \code{NA} is an estimate that was not reported.}
\item{V, S}{The covariances of \code{yi}: a vector of variances, a matrix, or its diagonal blocks as a list or a
three-dimensional array. An entry that links two studies becomes a correlation between them. For a matrix \code{yi} it can
also have the layout of \pkg{mixmeta}: a row for each study, with the lower triangle by columns.}
\item{vi, sei}{In place of \code{V}, the variances or the standard errors, in the shape of \code{yi}.}
\item{study, slab}{The label of the study that each estimate, or each row of a matrix, comes from. Without \code{outcome},
equal labels in \code{slab} are told apart by numbers, as in \pkg{metafor}.}
\item{outcome}{The outcome that each estimate is about. Without it a vector \code{yi} has one outcome.}
\item{mods}{Covariates of the studies: a formula such as \code{~ year + factor(loop)}, a matrix or a data frame. Each outcome
has its own slopes. Unless the setting \code{at} says otherwise, the consensus is the value at the mean of each number and at
the reference level of each factor.}
\item{subset}{The rows to analyse, as truth values or positions.}
\item{progress}{A function that is told the share that is done. It cancels by returning \code{FALSE} or by an error.
An interrupt cancels too.}
}
\details{
Arguments that have names, row names or column names are aligned by them, or refused if those do not match. Headings such as
\code{se_Cu} pair with \code{Cu}, and names that merely count up keep their order.
}
\value{
A list of class \code{"mvrem_analysis"} with the keys of the command's JSON, such as \code{$consensus$estimate},
\code{$variables} and \code{$equivalence}. What does not exist is \code{NA} in a vector, and otherwise \code{NULL}.
A value with more digits than a double is text, which holds them all.

The analysis's warnings are also given as warnings of class \code{"mvrem_warning"}, with the fields
\code{kind}, \code{laboratory} and \code{outcome}. A refusal by the library is an
error of class \code{"mvrem_error"}, whose \code{status} is one of the numbers of the C interface.

A result that was saved and loaded again keeps its list, and repeats its run when it is first asked for anything else.
}
\seealso{\link{mvrem_analysis} for the methods, and \code{\link{render}} for the report.}
\examples{
path <- system.file("extdata", "hypertension.csv", package = "mvrem")
fit(path)$consensus$estimate

trials <- read.csv(path)
fit(x1, u1^2, data = trials, prior = "jeffreys")
}
