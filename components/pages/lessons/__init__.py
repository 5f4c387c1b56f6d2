"""Lessons: predict, try, and be told why."""

from components.page import Page
from components.pages.lessons import frames, markup, state

PAGE = Page("lessons", "Lessons", state.read, markup.layout, frames.draw, frames.follow)
