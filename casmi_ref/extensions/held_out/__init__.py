"""How well selections predict rows that they have not seen. Read it in this order:

folds         which rows are held out together
prediction    the outcome's predicted probabilities, from the selected features
measures      kappa, its bound and the AUC, from those predictions
validation    all of that for one method
evaluation    the same measures in a separate cohort, in place of folds
methods       the methods of a comparison, users' selectors included
comparison    all of that for several methods, on the same folds
export        tables as CSV and LaTeX
figure        a comparison as a figure
"""
