/* The last step of a proof: it holds the prover to every claim and every hidden scalar. */
#ifndef RBK_ZK_OPENING_H
#define RBK_ZK_OPENING_H

#include "zk/vector.h"

void rbk_open(rbk_proof *p);

/* In bytes, where the widest vector has that width. */
size_t rbk_opening_size(size_t width);

#endif
