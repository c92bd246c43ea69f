"""The papers' claims, as checks that run. One module holds each paper."""
