"""What the pages share: state, the sidebar, slow work and the chart."""
