# A cover solver in awk, for the orlib format: each element's cheapest set.
{ for (i = 1; i <= NF; i++) word[++n] = $i }
END {
    at = 3 + word[2]
    for (element = 1; element <= word[1]; element++) {
        best = word[at + 1]
        for (i = at + 2; i <= at + word[at]; i++)
            if (word[2 + word[i]] < word[2 + best]) best = word[i]
        if (!chosen[best]++) printf "%d ", best
        at += word[at] + 1
    }
    print ""
}
