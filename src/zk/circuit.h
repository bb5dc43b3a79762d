/* A rank-1 constraint system, as the proof of it sees it (zk/builder.h makes one).
 *
 * Constraint k says  A_k(x) * B_k(x) = C_k(x),  where A_k, B_k and C_k are linear in the constant
 * 1, the wires and the bytes. That the bytes are bytes is proved apart, by the byte check.
 */
#ifndef RBK_ZK_CIRCUIT_H
#define RBK_ZK_CIRCUIT_H

#include "curve/scalar.h"

typedef struct rbk_circuit rbk_circuit;

void rbk_circuit_free(rbk_circuit *circuit);

size_t rbk_circuit_constraint_count(const rbk_circuit *circuit);
size_t rbk_circuit_wire_count(const rbk_circuit *circuit);
size_t rbk_circuit_byte_count(const rbk_circuit *circuit);

/* The prover's assignment, or NULL in a circuit built without one. */
rbk_scalar *rbk_circuit_wires(rbk_circuit *circuit);
uint8_t *rbk_circuit_bytes(rbk_circuit *circuit);

/* A_k(x), B_k(x) and C_k(x) for every k, on the assignment. */
void rbk_circuit_evaluate(const rbk_circuit *circuit, rbk_scalar *a, rbk_scalar *b, rbk_scalar *c);

/* Adds the coefficients of the linear form  sum_k a[k] * A_k + b[k] * B_k + c[k] * C_k. */
void rbk_circuit_combine(const rbk_circuit *circuit, rbk_scalar *on_one, rbk_scalar *on_wires,
                         rbk_scalar *on_bytes, const rbk_scalar *a, const rbk_scalar *b,
                         const rbk_scalar *c);

#endif
