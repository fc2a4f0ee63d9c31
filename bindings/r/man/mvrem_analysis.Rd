\name{mvrem_analysis}
\alias{mvrem_analysis}
\alias{print.mvrem_analysis}
\alias{summary.mvrem_analysis}
\alias{print.summary.mvrem_analysis}
\alias{coef.mvrem_analysis}
\alias{vcov.mvrem_analysis}
\alias{confint.mvrem_analysis}
\alias{plot.mvrem_analysis}
\alias{as.data.frame.mvrem_analysis}
\alias{as_draws.mvrem_analysis}
\title{Methods for an Analysis}
\description{
\code{print} shows the command's tables, and \code{summary} gives the main ones as data frames with all digits.
\code{coef}, \code{vcov} and \code{confint} give the consensus and then the slopes, with their covariance matrix and
their intervals. The covariances of the slopes are \code{NA} past 24 coefficients.
\code{plot} draws each study with its standard uncertainty, open if it is excluded, over the consensus and its interval.
\code{posterior::as_draws} and its variants give the draws.
}
\usage{
\method{print}{mvrem_analysis}(x, ...)
\method{summary}{mvrem_analysis}(object, ...)
\method{coef}{mvrem_analysis}(object, ...)
\method{vcov}{mvrem_analysis}(object, ...)
\method{confint}{mvrem_analysis}(object, parm, level = object$options$level, ...)
\method{plot}{mvrem_analysis}(x, which = NULL,
     outcomes = utils::head(seq_along(x$outcomes), 4), ...)
\method{as.data.frame}{mvrem_analysis}(x, row.names = NULL, optional = FALSE,
              what = "consensus", table = NULL, ...)
}
\arguments{
\item{x, object}{A result of \code{\link{fit}}.}
\item{parm, outcomes}{The names or the numbers of some coefficients or outcomes.}
\item{level}{The probability that the intervals hold. Another than that of the analysis repeats the run.}
\item{which}{The name of one of the library's plots, from \code{\link{formats}(x)}. It needs the package \pkg{rsvg}.}
\item{what}{An element of \code{x}, such as \code{"equivalence"} or \code{"variables"}.}
\item{table}{In place of \code{what}, one of the library's tables. The table \code{"columns"} describes them all.}
\item{row.names, optional}{Not used.}
\item{...}{For \code{plot}, graphical parameters.}
}
\value{What does not exist, such as a covariance with few studies, is \code{NA}.}
\examples{
analysis <- fit(system.file("extdata", "hypertension.csv", package = "mvrem"))
cbind(coef(analysis), confint(analysis))
head(as.data.frame(analysis, what = "equivalence"))
plot(analysis)
}
