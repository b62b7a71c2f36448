"""The Streamlit front end: a folder for each page, and no mathematics."""
