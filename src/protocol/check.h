/* The protocol's checks, in the order that a verdict lists them after the ledger's own. */
#ifndef RBK_PROTOCOL_CHECK_H
#define RBK_PROTOCOL_CHECK_H

typedef enum {
    RBK_CHECK_SUBMISSION_FORM = 1, /* a submission has the round's size, and its points decode */
    RBK_CHECK_GROUP_SIGNATURE,     /* a member of the roster signed it, under its tag */
    RBK_CHECK_EPHEMERAL_KEY,       /* its sender knows the ephemeral secret */
    RBK_CHECK_INPUT_PROOF,         /* it commits to a valid input */
    RBK_CHECK_RESULT_FORM,         /* the result and its proof are well formed */
    RBK_CHECK_COMPLAINTS,          /* every complaint is upheld */
    RBK_CHECK_BYTES,               /* every range check is made of bytes */
    RBK_CHECK_AGGREGATION,         /* the model is the weighted sum of the inputs */
    RBK_CHECK_SIMILARITY,          /* the inner products are those of the inputs */
    RBK_CHECK_SELECTION,           /* selection, weights and outcome follow the rule */
    RBK_CHECK_OPENING,             /* the values that the proof used are the committed ones */
    RBK_CHECK_MODEL,               /* the released model opens the result's commitments */
    RBK_CHECK_END,
} rbk_check;

#endif
