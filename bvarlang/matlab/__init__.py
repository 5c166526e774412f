"""The small evaluator that MATLAB lines and .m data files share."""
