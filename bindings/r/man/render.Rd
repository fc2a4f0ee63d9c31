\name{render}
\alias{render}
\alias{formats}
\title{The Report, Tables and Plots of an Analysis}
\description{\code{render} gives what the command writes, byte for byte, and \code{formats} lists what there is.}
\usage{
render(x, format = NULL, file = NULL)
formats(x)
}
\arguments{
\item{x}{A result of \code{\link{fit}}.}
\item{format}{One of \code{formats(x)}: \code{"text"}, \code{"json"}, \code{"html"}, or the name of a table or a plot.
By default it is the name of \code{file} or else its ending, and without a file \code{"text"}.}
\item{file}{A file to write.}
}
\value{\code{render} returns \code{file} if that is given, and otherwise a string, or a raw vector for a workbook.}
\examples{
analysis <- fit(system.file("extdata", "hypertension.csv", package = "mvrem"))
formats(analysis)
render(analysis, file = tempfile(fileext = ".html"))
}
