"""Stages that several estimators share: a robust opening, a screen and a coverage tracker."""
