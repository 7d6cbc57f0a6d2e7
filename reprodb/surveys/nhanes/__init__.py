"""The preset for the US National Health and Nutrition Examination Survey, 1999 to 2023."""
