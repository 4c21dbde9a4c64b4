// The hub is a thread in the process that made an id. Every rank of every communicator that stems from that id has a
// connection to it, so it sees all collectives: it matches them, does their arithmetic and finds cycles of waits.
#pragma once

#include <netinet/in.h>

#include <string>
#include <vector>

#include "nccl_api.h"

namespace cuemu {

// Ticket is what an ncclUniqueId holds. The secret comes last, so an id that was cut short opens nothing.
struct Ticket {
  sockaddr_in address;
  char unused[NCCL_UNIQUE_ID_BYTES - sizeof(sockaddr_in) - sizeof(uint64_t)];
  uint64_t secret;
};

// Place is a rank's place in a communicator. Communicator 0 is the one of ncclCommInitRank; a member is a rank of that.
struct Place {
  int communicator, rank, size, member;
};

enum class Call { join, split, allReduce };

// A Request is followed by count doubles.
struct Request {
  Call call;
  uint64_t count;
  // For join.
  uint64_t secret;
  Place place;
  CUuuid gpu;
  // For split.
  int color, key;
  // For allReduce.
  ncclDataType_t type;
  ncclRedOp_t operation;
};

// A Reply that is a success is followed by as many doubles as its request.
struct Reply {
  ncclResult_t result;
  Place place;
  char why[256];
};

// startHub returns the ticket of a new hub, which ends when all who joined have left.
Ticket startHub();

// dial returns a connection to a hub, or -1.
int dial(const Ticket& ticket);

// These move whole messages, and are false once the other end has gone.
bool sendAll(int socket, const void* header, size_t size, const std::vector<double>& values);
bool receiveAll(int socket, void* data, size_t size);

}  // namespace cuemu
