/* Where a board keeps its ledger. */
#ifndef RBK_STORE_STORE_H
#define RBK_STORE_STORE_H

typedef struct rbk_store rbk_store;

#endif
